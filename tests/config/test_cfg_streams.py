"""What a `.cfg` says of tables and lanes must be what the chip makes of it."""

from pathlib import Path

import pytest

from mmw_jcr.config import load_profile
from mmw_jcr.errors import ConfigError

SHIPPED = Path(__file__).parents[2] / "firmware_cfg"


def test_an_advanced_chirp_table_repeats_only_at_its_reset_period(tmp_path):
    lines = (SHIPPED / "awr2944evm" / "ddm-on-tdm.cfg").read_text().splitlines()
    kept = [line for line in lines if not line.startswith(("advChirpCfg 5 ", "LUTDataCfg 5 "))]

    def with_reset(chirps):
        masks = [f"advChirpCfg 5 0 0 0 0 0 0 0 {chirps} 1 20 2 0 0 0 0", "LUTDataCfg 5 1 2"]
        (tmp_path / "radar.cfg").write_text("\n".join(kept + masks))
        return load_profile(tmp_path / "radar.cfg")

    assert [chirp.tx for chirp in with_reset(2).mimo.pattern[:2]] == [(0,), (1,)]
    with pytest.raises(ConfigError, match=r"does not wrap.*reset period to 2"):
        with_reset(0)


def test_studio_cli_streams_two_of_the_iwr1443s_four_lanes(tmp_path):
    file = SHIPPED / "iwr1443boost" / "tdm-on-studio.cfg"
    assert load_profile(file).layout.lanes == 2
    (tmp_path / "radar.cfg").write_text(file.read_text().replace("lvdsStreamCfg", "% lvdsStreamCfg"))
    assert load_profile(tmp_path / "radar.cfg").layout.lanes == 4
