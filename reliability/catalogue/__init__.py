"""The models by name, with the options and sweeps of `outvote model`."""
