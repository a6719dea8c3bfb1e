"""What every entry in the table of configuration readers must do. A new format adds its sample here."""

from dataclasses import replace

import pytest

from mmw_jcr import ConfigError
from mmw_jcr.config import load_board, load_config
from mmw_jcr.config.formats.base import ConfigText
from mmw_jcr.config.formats.table import CONFIG_FORMATS
from tests.recording.array_files import cascade_log

MMWAVELINK = """\
channelTx=1; channelRx=15; adcBits=2; adcFormat=1; profileId=0; startFreqConst=1435384036; idleTimeConst=10000;
adcStartTimeConst=600; rampEndTime=6000; txOutPowerBackoffCode=0; txPhaseShifter=0; freqSlopeConst=621;
txStartTime=0; numAdcSamples=256; digOutSampleRate=10000; hpfCornerFreq1=0; hpfCornerFreq2=0; rxGain=30;
chirpStartIdx=0; chirpEndIdx=0; profileIdCPCFG=0; startFreqVar=0; freqSlopeVar=0; idleTimeVar=0;
adcStartTimeVar=0; txEnable=1; chirpStartIdxFCF=0; chirpEndIdxFCF=0; frameCount=0; loopCount=16;
periodicity=8000000;
""".replace(" ", "\n")
# Each format's sample, and its samples a chirp.
SAMPLES = {
    "Studio log": ("run_LogFile.txt", 256),
    "recording.json": ("../../recording/samples/recording-v1/recording.json", 4),
    "Studio JSON": ("run.mmwave.json", 256),
    "Studio XML": ("run.xml", 256),
    "mmWaveLink configuration": ("mmwaveconfig.txt", 256),
    "TOML profile": ("profile-v1.toml", 256),
    "Studio Lua script": ("run.lua", 256),
    "xWRL .cfg": ("low-power.cfg", 64),
    "Studio cascade": ("Cascade_Capture.txt", 64),
    "TI .cfg": ("demo.cfg", 256),
}


@pytest.mark.parametrize("entry", CONFIG_FORMATS, ids=lambda entry: entry.name)
def test_contract(entry, samples, tmp_path):
    name, count = SAMPLES[entry.name]
    built = {"mmwaveconfig.txt": MMWAVELINK, "Cascade_Capture.txt": cascade_log()}
    text = built.get(name) or (samples / name).read_text()
    assert name.lower().endswith(tuple(entry.endings))

    path = tmp_path / "no-suffix"
    path.write_text(text)
    file = ConfigText(path, text, None, -1)
    assert next(one for one in CONFIG_FORMATS if one.recognises(file)) is entry
    assert load_config(path).profiles[0].samples == count

    board = load_board("iwrl6432aop" if "xWRL" in entry.name else samples / "board-v1.toml")
    board = replace(load_board("mmwcas"), name="mine") if "cascade" in entry.name else board
    config = load_config(path, board)
    assert {profile.board for profile in config.profiles} == {board} and not config.board_guessed

    with pytest.raises(ConfigError, match="no-suffix"):
        entry.read(ConfigText(path, text[: len(text) // 3], None, -1))
