import numpy as np
import pytest
from pypower.api import case9, case14, case30, ppoption, rundcopf

from evmarkets.errors import DataWarning, InfeasibleError, InputError
from evmarkets.market import Generators, Lines, Network, dispatch
from evmarkets.models import v2g_bidding
from evmarkets.readers import PublicData, read_network
from evmarkets.report.manifest import load_manifest
from evmarkets.report.own_data import OwnData

TRIANGLE = """function mpc = triangle
mpc.baseMVA = 100;
mpc.bus = [
    10 3 0 0 0;  % Zürich
    20 2 0 0 0;
    30 1 150 0 0;
];
mpc.gen = [
    10 0 0 0 0 1 100 1 200 0;
    20 0 0 0 0 1 100 1 200 0;
];
mpc.branch = [
    10 20 0 0.1 0 0 0 0 0 0 1;
    10 30 0 0.1 0 80 0 0 0 0 1;
    20 30 0 0.1 0 0 0 0 0 0 1;
];
mpc.gencost = [
    2 0 0 2 10 0;
    2 0 0 3 0 30 5;
];
"""


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "case.m").write_bytes(text.encode(encoding))
    return read_network(tmp_path / "case.m")


def as_text(case):
    rows = {name: case[name].tolist() for name in ("bus", "gen", "branch", "gencost")}
    tables = [f"mpc.{n} = [{';'.join(str(row)[1:-1] for row in r)}];" for n, r in rows.items()]
    return "\n".join([f"mpc.baseMVA = {case['baseMVA']};", *tables])


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (TRIANGLE, "utf-8"),
        (TRIANGLE.replace("\n", "\r\n"), "utf-16"),
        (TRIANGLE.replace("0 0.1 ", "0, 0.1, ...\n"), "cp1252"),
        (TRIANGLE.replace("0;\n    20 2", "0\n    20 2") + "%{\nmpc.bus(1) = 2;\n%}\n", "utf-8"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*read as Windows-1252")
def test_a_congested_triangle_by_hand(tmp_path, text, encoding):
    """One more MW at bus 30 takes 2 more from the dear plant and 1 less from the cheap one."""
    answer = dispatch(read(tmp_path, text, encoding))
    assert answer.output[:, 0] == pytest.approx([90, 60])
    assert answer.flow[:, 0] == pytest.approx([10, 80, 70])
    assert answer.price[:, 0] == pytest.approx([10, 30, 50])
    assert answer.energy_price == pytest.approx([10])
    assert answer.congestion_price[:, 0] == pytest.approx([0, 20, 40])
    assert answer.result.objective == pytest.approx(2705)


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
@pytest.mark.parametrize("make", [case9, case14, case30])
@pytest.mark.parametrize("seed", range(3))
def test_dispatch_agrees_with_pypower(tmp_path, make, seed):
    """With taps, a phase shift, shunts, an outage of each kind, an angle limit and congestion."""
    case, rng = make(), np.random.default_rng(seed)
    case["bus"][:, 2] *= rng.uniform(0.5, 0.9, len(case["bus"]))
    case["bus"][4, 4] = 3
    case["branch"][2, 8:10] = 0.95, rng.uniform(-2, 2)
    case["branch"][4, 10] = seed != 1
    case["gen"] = case["gen"].astype(float)
    case["gen"][-1, 7] = seed != 2
    options = ppoption(VERBOSE=0, OUT_ALL=0)
    free = rundcopf(case, options)
    if seed:
        case["branch"][0, 5] = 0.9 * abs(free["branch"][0, 13])
    else:
        start, end = case["branch"][0, :2].astype(int) - 1
        across = 0.9 * abs(free["bus"][start, 8] - free["bus"][end, 8])
        case["branch"][0, 11:13] = -across, across
    theirs, ours = rundcopf(case, options), dispatch(read(tmp_path, as_text(case)))
    assert theirs["success"]
    assert np.ptp(ours.price) > 0.01
    assert ours.result.objective == pytest.approx(theirs["f"], rel=1e-6)
    assert ours.price[:, 0] == pytest.approx(theirs["bus"][:, 13], abs=2e-3)
    assert ours.flow[:, 0] == pytest.approx(
        theirs["branch"][case["branch"][:, 10] > 0, 13], abs=0.01
    )


def test_a_price_is_the_cost_of_one_more_megawatt():
    network = PublicData().network("ieee_118")
    answer = dispatch(network, np.outer(network.demand, [0.7, 1]))
    assert np.ptp(answer.price[:, 1]) > 1
    before = dispatch(network).result.objective
    for bus in range(0, 118, 17):
        after = dispatch(network, network.demand + 0.01 * np.eye(118)[bus]).result.objective
        assert (after - before) / 0.01 == pytest.approx(answer.price[bus, 1], abs=1e-3)


def test_one_bus_needs_no_lines():
    network = Network([50], Lines([], [], []), Generators([0], 100, 10, quadratic_cost=0.1))
    assert dispatch(network).price.item() == pytest.approx(20)


def test_an_impossible_dispatch_names_the_hour_and_bus(tmp_path):
    with pytest.raises(InfeasibleError, match=r"hour 1, at best 80 MW .* unserved at bus 30"):
        dispatch(read(tmp_path, TRIANGLE), [[0, 0], [0, 0], [100, 300]])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("mpc.gencost", "mpc.other", "no mpc.gencost"),
        ("20 30 0", "20 40 0", "row 3 of mpc.branch names unknown bus 40"),
        ("20 2 0 0 0", "10 2 0 0 0", "a bus number twice"),
        ("10 3 0", "10 2 0", "no reference bus"),
        ("30 1 150 0 0", "30 1 150", "row 3 of mpc.bus has 3 columns"),
        ("150", "lots", "row 3 of mpc.bus holds 'lots'"),
        ("10 20 0 0.1", "10 20 0 0", "row 1 of mpc.branch has a reactance of 0"),
        (
            "2 0 0 2 10 0",
            "1 0 0 3 0 0 9 90 18 99",
            "row 1 of mpc.gencost is a cost that is not convex",
        ),
        ("2 0 0 2 10 0", "1 0 0 2 9 0 9 9", "points of rising output"),
        ("2 0 0 2 10 0", "1 0 0 3 0 0 9 9", "needs 3 points"),
        ("20 2 0", "20 3 0", "buses 10 and 20 are connected, and each is a reference"),
        ("2 0 0 2 10 0", "2 0 0 4 1 1 1 1", "degree above 2"),
        ("3 0 30 5", "3 -1 30 5", "generator 1 has a cost that is not convex"),
        ("mpc.gen =", "mpc.A = [1 2];\nmpc.gen =", "mpc.A adds constraints"),
    ],
)
def test_a_bad_case_file_is_named(tmp_path, old, new, message):
    with pytest.raises(InputError, match=rf"case\.m: .*{message}"):
        read(tmp_path, TRIANGLE.replace(old, new))


@pytest.mark.parametrize(
    "statement",
    [
        "mpc = scale_load(2, mpc)",
        "mpc = toggle_reserves(mpc, 'on')",
        "my_changes",
        "eval('mpc.bus(3, 3) = 0')",
        "if heavy, mpc.bus(3, 3) = 0; end",
        "for k = 1:3, mpc.bus(k, 3) = 0; end",
        "mpc.gen(2, :) = []",
        "mpc.bus(4, 3) = 1",
        "mpc.bus(12) = 1",
        "mpc.bus(mpc.bus(:, 2) == 1, 3) = 0",
        "k = 3; k = find(x); mpc.bus(k, 3) = 0",
        "k = [1 2]; k(1) = 3; mpc.bus(k, 3) = 0",
        "mpc.bus(:, 3) = mpc.bus(:, 3) * mpc.bus(:, 3)",
        "mpc.bus(3, 3) = 2^3^2",
        "mpc.bus(3, 3) *= 2",
        "[mpc, other] = deal(1, 2)",
        "mpc.('bus') = 1",
    ],
)
def test_a_statement_that_cannot_be_applied_is_refused(tmp_path, statement):
    with pytest.raises(InputError, match="could change the case"):
        read(tmp_path, f"{TRIANGLE}{statement};\n")


@pytest.mark.parametrize(
    ("statement", "demand"),
    [
        ("mpc.bus(3, 3) = 2 * 40", [0, 0, 80]),
        (
            "define_constants; s = 2^2; mpc.bus(:, [PD QD]) = mpc.bus(:, [PD, QD]) ./ s",
            [0, 0, 37.5],
        ),
        ("[a, b, c, d, e, f, P] = idx_bus; mpc.bus(1:2, P) = mpc.baseMVA / 10", [10, 10, 150]),
        ("mpc.bus = [10 3 5/2 0 0; 20 2 0 0 0; 30 1 9 0 0]", [2.5, 0, 9]),
        ("mpc.bus_name = {'50% (a'; 'b;'}; note = 'mpc = 1'; disp('done')", [0, 0, 150]),
        ("return\nmpc.bus(3, 3) = 0", [0, 0, 150]),
    ],
)
def test_plain_statements_are_applied_in_order(tmp_path, statement, demand):
    assert read(tmp_path, f"{TRIANGLE}{statement};\n").demand.tolist() == demand


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
@pytest.mark.parametrize("seed", range(4))
def test_piecewise_costs_agree_with_pypower(tmp_path, seed):
    """With two to five points, which need not span the outputs, beside one polynomial."""
    case, rng = case30(), np.random.default_rng(seed)
    case["branch"][0, 5] = 12
    case["gencost"] = np.pad(case["gencost"], [(0, 0), (0, 7)])
    for row, count in zip(case["gencost"][1:], [2, 3, 4, 5, 5], strict=True):
        output = np.cumsum(rng.uniform(4, 12, count))
        cost = 20 + np.cumsum(np.diff(output, prepend=0) * np.sort(rng.uniform(1, 6, count)))
        row[: 4 + 2 * count] = [1, 0, 0, count, *np.c_[output, cost].ravel()]
    ours = dispatch(read(tmp_path, as_text(case)))
    theirs = rundcopf(case, ppoption(VERBOSE=0, OUT_ALL=0))
    assert theirs["success"]
    assert ours.result.objective == pytest.approx(theirs["f"], rel=1e-6)
    assert ours.price[:, 0] == pytest.approx(theirs["bus"][:, 13], abs=2e-3)


def test_bidding_refuses_piecewise_costs_but_can_take_their_mean(tmp_path):
    network = read(tmp_path, TRIANGLE.replace("2 0 0 2 10 0", "1 0 0 3 0 0 100 1000 200 4000"))
    assert network.generators.linear_cost.tolist() == [20, 30]
    fleet = v2g_bidding.Fleets([0], 0, 1, 1, np.zeros((1, 2)), 0, 1, (0, 9), (0, 9))
    with pytest.raises(InputError, match="not piecewise"):
        v2g_bidding.Market(network, np.ones((3, 2)), fleet)


@pytest.mark.parametrize(
    ("link", "taken", "cost"),
    [
        ("10 30 1 0 0 0 0 1 1 0 10 0 0 0 0 1 0.1", 10, 2705 + 10 * 10 - 8 * 50),
        ("30 10 1 0 0 0 0 1 1 -10 0 0 0 0 0 1 0.1", -10, 2705 + 10 * 10 - 10 * 50),
    ],
)
def test_a_dc_line_counts_once_it_is_switched_on(tmp_path, link, taken, cost):
    """Power is worth 10 at bus 10 and 50 at bus 30. As in MATPOWER, a backward flow's loss is
    by the same formula, and its limit holds where it is fed in."""
    text = f"{TRIANGLE}mpc.dcline = [{link}];\n"
    with pytest.warns(DataWarning, match="DC lines are left out"):
        assert dispatch(read(tmp_path, text)).result.objective == pytest.approx(2705)
    network = read(tmp_path, text + "mpc = toggle_dcline(mpc, 'on');")
    answer = dispatch(network)
    assert (answer.dc_flow.item(), answer.result.objective) == pytest.approx((taken, cost))
    with pytest.raises(InputError, match="bilevel cannot bid across a DC line"):
        OwnData({"network_file": tmp_path / "case.m"}).check_enough(
            "bilevel", load_manifest("bilevel")
        )


def test_each_island_may_have_its_own_reference(tmp_path):
    text = TRIANGLE + "mpc.bus(2, 2:3) = [3 40]; mpc.branch([1 3], 11) = 0; mpc.bus(3, 3) = 50;"
    assert dispatch(read(tmp_path, text)).price[:, 0] == pytest.approx([10, 30, 10])


def test_many_hours_are_dispatched_as_each_would_be_alone(tmp_path):
    network = read(tmp_path, TRIANGLE)
    demand = np.outer([0, 0, 1], np.linspace(61, 150, 50))
    whole, last = dispatch(network, demand), dispatch(network, demand[:, -1])
    assert whole.price[:, -1:] == pytest.approx(last.price)
    assert whole.result.objective == pytest.approx([10, 30] @ whole.output.sum(axis=1) + 5 * 50)
    demand[2, 40] = 1000
    with pytest.raises(InfeasibleError, match="in hour 40,"):
        dispatch(network, demand)


def test_all_at_an_isolated_bus_is_off(tmp_path):
    """Its generator would have to run, and has a constant cost."""
    text = TRIANGLE.replace("20 2 0 0 0;", "20 4 9 0 9;").replace("0.1 0 80", "0.1 0 0")
    answer = dispatch(read(tmp_path, text.replace("1 200 0;\n];", "1 200 20;\n];")))
    assert (answer.output.tolist(), answer.flow.tolist()) == ([[150]], [[pytest.approx(150)]])
    assert answer.result.objective == pytest.approx(1500)


@pytest.mark.parametrize(
    ("limits", "flow"), [("0 0", 25), ("-360 0", 0), ("0 360", 25), ("-30 0", 0), ("-360 360", 25)]
)
def test_a_zero_angle_limit_binds_unless_both_are_zero(tmp_path, limits, flow):
    """As in MATPOWER. With 75 MW at bus 30, a third of the cheap power goes by bus 20."""
    text = TRIANGLE.replace("0 0 0 0 1;", "0 0 0 0 1 0 0;").replace("1 150", "1 75")
    network = read(tmp_path, text.replace("1 0 0;\n    10 30", f"1 {limits};\n    10 30"))
    assert dispatch(network).flow[0, 0] == pytest.approx(flow, abs=1e-6)
