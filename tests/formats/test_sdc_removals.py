"""Each `unset_` command takes back its `set_` command, and options without effect do not drop theirs."""

import pytest

from support.sdc_design import CLOCKS, clocked_design, script_reader

PAIRS = {
    "set_clock_latency 1 a": "unset_clock_latency a",
    "set_clock_latency -source -clock a 1 cb/Y": "remove_clock_latency -source -clock a cb/Y",
    "set_clock_transition 1 a": "unset_clock_transition a",
    "set_clock_uncertainty 1 {a cb/Y}": "unset_clock_uncertainty {a cb/Y}",
    "set_clock_uncertainty -setup 1 -rise_from a -to b": "unset_clock_uncertainty -setup -from a -to b",
    "set_clock_groups -name g -asynchronous -group a": "unset_clock_groups -asynchronous -name g",
    "set_clock_groups -logically_exclusive -group a": "unset_clock_groups -logically_exclusive -all",
    "set_input_delay 1 -clock a d": "unset_input_delay d",
    "set_output_delay -max 1 -clock b -clock_fall q": "unset_output_delay -max -clock b -clock_fall q",
    "set_disable_timing {u cb/A}": "unset_disable_timing {u cb/A}",
    "set_disable_timing -from A -to Y u": "unset_disable_timing -from A -to Y u",
    "set_data_check -from u/A -rise_to u/B 1": "unset_data_check -from u/A -to u/B",
    "set_timing_derate -late 2": "unset_timing_derate",
    "set_max_time_borrow 1 {a div}": "unset_max_time_borrow {a div}",
    "set_sense -stop_propagation -clocks a cb/Y": "remove_sense cb/Y",
    "set_clock_gating_check -setup 1": "remove_clock_gating_check",
    "set_driving_cell -lib_cell BUF_X2 rst": "remove_driving_cell rst",
    "set_dont_touch {u n}": "unset_dont_touch {u n}",
    "set_dont_touch [get_lib_cells BUF*]": "set_dont_touch [get_cells cb] false",
    "set_dont_use {*/BUF_X2 INV*}": "unset_dont_use [get_lib_cells *]",
    "set_power_activity -input -activity 0.3": "unset_power_activity -input",
    "create_generated_clock -name h -source clk -divide_by 2 div/Q": "unset_generated_clock -all",
    "create_clock -name h -period 2 rst; set_input_delay 1 -clock h d": "delete_clock h",
}


@pytest.fixture(scope="module")
def read(example, tmp_path_factory):
    folder = tmp_path_factory.mktemp("removals")
    return script_reader(clocked_design(example, folder), folder)


def contents(result):
    return {name: frame.rows() for name, frame in result.tables.items()}


@pytest.mark.parametrize(("setting", "removal"), PAIRS.items())
def test_a_removal_restores_the_tables_and_does_not_last(read, setting, removal):
    before, after = contents(read(CLOCKS)), contents(read(CLOCKS + setting))
    assert before != after
    assert contents(read(f"{CLOCKS}{setting}\n{removal}")) == before
    assert contents(read(f"{CLOCKS}{setting}\n{removal}\n{setting}")) == after


def test_a_removal_leaves_what_it_does_not_name(read):
    text = (
        "set_input_delay 1 -clock a rst; set_input_delay 2 -clock b -add_delay rst; unset_input_delay -min -clock a rst"
    )
    rows = read(CLOCKS + text).rows("port_delays", "clock_id", "early_rise", "late_rise")
    assert rows == [("a", None, 1), ("b", 2, 2)]


@pytest.mark.parametrize(
    ("command", "option"),
    [
        ("set_input_transition 0.2 rst", "-clock a"),
        ("set_driving_cell -lib_cell BUF_X2 rst", "-clock a"),
        ("set_input_delay 1 -clock a rst", "-level_sensitive"),
        ("set_max_delay 1 -to q", "-probe"),
    ],
)
def test_an_option_without_effect_warns_and_its_command_holds(read, command, option):
    assert contents(read(f"{CLOCKS}{command} {option}", warnings=1)) == contents(read(CLOCKS + command))


def test_a_switch_of_another_timer_warns(read):
    assert "sta_crpr_enabled" in read("set sta_crpr_enabled 0", warnings=1).warnings[0]
