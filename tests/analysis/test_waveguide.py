import pytest
import skrf

from benchctl.analysis.common import DB_PER_NEPER, DataError
from benchctl.analysis.waveguide import parse_guide


@pytest.mark.parametrize(
    "text", ["WR90", "wr-90", " WR 90", "22.86mmx10.16mm", "22.86 × 10.16 mm", "0.9inx400mil"]
)
def test_every_spelling_of_x_band_guide(text):
    guide = parse_guide(text)
    assert (guide.width_m, guide.height_m) == pytest.approx((0.02286, 0.01016))
    assert guide.cutoff_hz == pytest.approx(6.557e9, rel=1e-4)
    assert parse_guide(guide.name).same_size(guide)


@pytest.mark.parametrize("text", ["", "WR91", "22.86x10.16", "10mmx22mm", "0mmx0mm", "1mmx0mm"])
def test_what_is_no_guide_is_refused(text):
    with pytest.raises(DataError):
        parse_guide(text)


@pytest.mark.parametrize(
    "number",
    [430, 340, 284, 229, 187, 159, 137, 112, 90, 75, 62, 51, 42, 34, 28, 22, 19, 15, 12, 10],
)
def test_standard_sizes_match_their_names_and_carry_one_mode(number):
    guide = parse_guide(f"WR{number}")
    assert guide.width_m / 0.000254 == pytest.approx(number, abs=0.5)
    assert 1.15 * guide.cutoff_hz < guide.band_hz[0] < guide.band_hz[1] < guide.next_mode_hz


def test_brass_x_band_guide():
    loss_db = parse_guide("WR90").wall_loss_db_m(10e9, 1.5e7) * 15.5 * 0.0254
    assert loss_db == pytest.approx(0.0839, abs=5e-5)


@pytest.mark.parametrize("name", ["WR430", "WR90", "WR42", "WR10"])
def test_loss_and_phase_agree_with_scikit_rf(name):
    guide = parse_guide(name)
    band = skrf.Frequency(*guide.band_hz, 5, unit="Hz")
    peer = skrf.media.RectangularWaveguide(band, a=guide.width_m, b=guide.height_m, rho=1e-7)
    ours = [guide.wall_loss_db_m(f, 1e7) / DB_PER_NEPER for f in band.f]
    assert ours == pytest.approx(peer.gamma.real, rel=2e-3)
    assert [guide.phase_rad_m(f) for f in band.f] == pytest.approx(peer.gamma.imag, rel=1e-3)


def test_below_cut_off_is_named():
    with pytest.raises(DataError, match="below the cut-off of WR90"):
        parse_guide("WR90").require_propagating(6e9)
