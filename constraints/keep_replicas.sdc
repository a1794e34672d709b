# Timing for keep_replicas.qsf. It has not been run in Quartus.
#
# Paths between replicas run through voters and are real: never declare them false.

create_clock -name clk -period 10.000 [get_ports clk]
derive_clock_uncertainty
