import pytest

from crbfsim import InputError
from crbfsim.config.read import read_config
from tests.helpers import write_config


def message(**parts):
    with pytest.raises(InputError) as caught:
        read_config(write_config(**parts))
    return str(caught.value).partition("(known")[0]


@pytest.mark.parametrize(
    ("part", "line", "names", "advice"),
    [
        ("decoder", 'name = "{}"', "BP sum-product belief_propagation log-SPA", "write spa."),
        ("decoder", 'name = "{}"', "MS MSA", "write min-sum."),
        ("decoder", 'name = "{}"', "NMS normalized-min-sum normalised_min_sum", "min-sum, with a scale"),
        ("decoder", 'name = "{}"', "OMS offset-min-sum", "min-sum, with an offset"),
        ("decoder", 'name = "{}"', "M-GDBF", "gdbf, with mode"),
        ("decoder", 'name = "{}"', "gallager-a iwbf tgdbf", "not built in"),
        ("decoder", 'name = "spa"\n{} = 5', "iterations max_iter maxIters n_iter", "write max_iterations."),
        ("decoder", 'name = "min-sum"\n{} = 1', "alpha normalization", "write scale"),
        ("channel", "{} = 3", "snr snr_db SNRdB", "several definitions"),
        ("channel", "{} = 3", "ecn0 ecn0_db", "Ec/N0 - 10 log10(rate)"),
        ("channel", "{} = 3", "sigma", "2 rate sigma^2"),
        ("channel", "{} = 3", "EsN0 esno_db", "write esn0_db"),
        ("channel", "{} = 3", 'EbN0 "Eb/N0"', "write ebn0_db"),
        ("channel", 'type = "{}"', "erasure", "write bec"),
        ("channel", 'modulation = "{}"', "16psk 32-PSK", "APSK, which has several rings, is another modulation"),
        ("stop", "{} = 3", "max_iterations", "under [[decoder]]"),
        ("stop", "{} = 3", "min_errors", "write frame_errors"),
    ],
)
def test_the_fields_other_names_are_told_what_to_write(part, line, names, advice):
    for name in names.split():
        said = message(**{part: line.format(name)})
        assert advice in said and "did you mean" not in said


@pytest.mark.parametrize(
    ("part", "line", "names"),
    [
        ("channel", 'type = "{}"', "bac rician zc"),
        ("channel", 'modulation = "{}"', "dpsk oqpsk 64apsk 32qam 128qam"),
        ("decoder", 'name = "{}"', "min-max adaptive-min-sum"),
        ("decoder", 'name = "ngdbf"\n{} = 1', "beta zeta"),
        ("stop", "{} = 1", "min_frames max_ber min_ser"),
    ],
)
def test_a_near_spelling_that_means_something_else_is_not_suggested(part, line, names):
    for name in names.split():
        assert message(**{part: line.format(name)}).endswith(f"{name!r}; ")


@pytest.mark.parametrize("typed", ["raleigh", "rayliegh", "rayleight", "rayleegh"])
def test_a_slip_of_one_letter_is(typed):
    assert "did you mean 'rayleigh'?" in message(channel=f'type = "{typed}"')


def test_options_get_the_same_hints(cli):
    assert "Ec/N0 - 10" in cli("tune", "eg-255", "spa", "--ecn0", 3, status=2).stderr
    assert "did you mean '--threads'" in cli("run", "c.toml", "--thread", 3, status=2).stderr
