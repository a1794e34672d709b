# Vivado template. It has not been run in Vivado.
#
# Outvote's Verilog already carries DONT_TOUCH on every replica, and AMD advises setting it there,
# since logic can be merged before an XDC file is read. Use this file for replicas of your own, and
# let synthesis read it too. Change the names to yours.

create_clock -name clk -period 10.000 [get_ports clk]

# On the instances, never on their ports. KEEP alone does not bind place and route.
set_property DONT_TOUCH TRUE [get_cells -hierarchical -filter {IS_PRIMITIVE == 0 && NAME =~ *replica*}]
