from outvote.sim import Random, inject


def test_a_register_is_ranked_and_found_under_its_own_name(read):
    netlist = read("""module t(input clk, input [1:0] d, output reg [1:0] q = 0, output y);
      wire [1:0] debug = q; reg other = 0; assign y = other;
      always @(posedge clk) begin q <= d; other <= ^d; end endmodule""")
    campaign = inject(netlist, Random(8), faults="upset", sites="q")
    assert {row["site"] for row in campaign.fault_list} == {"debug[0]", "debug[1]"}
    assert [(row["name"], row["faults"]) for row in campaign.registers()] == [("q", 16)]
