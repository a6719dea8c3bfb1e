"""The demos' detection settings. They insist on these, although the raw samples do not depend on them."""

from mmw_jcr.config import Board
from mmw_jcr.config.boards.board import EVM_GEOMETRY

CFAR_CELLS = 6
"""The training and guard cells on each side of the cell under test, in our usual ``cfarCfg`` lines."""

_EVERY_DEMO = (
    "aoaFovCfg -1 -90 90 -90 90",
    "measureRangeBiasAndRxChanPhase 0 1.5 0.2",
    "analogMonitor 0 0",
    "calibData 0 0 0",
)
_AWR2944_GEOMETRY = f"antGeometryCfg {EVM_GEOMETRY} 0.5 0.8"
_TX_COUNT = {"AWR1642": 2, "AWR2944": 4, "AWR2944P": 4}


def _channel_signs(board: Board) -> list[int]:
    """The sign of each of the chip's virtual channels, with RX running fastest."""
    tx_signs = (*board.tx_signs, 1, 1, 1)[: _TX_COUNT.get(board.chip, 3)]
    return [tx * rx for tx in tx_signs for rx in (*board.rx_signs, 1, 1, 1)[:4]]


def detection_lines(board: Board, doppler_bins: int) -> list[str]:
    """The settings of the SDK 3 demo and the AWR2944 TDM demo.

    The CFAR's cells must span fewer than ``doppler_bins``. For a short frame they are the fewest possible,
    and a threshold of 0 turns the Doppler CFAR off (``DPU_CFARCAProcHWA_config`` in SDK 3.5).
    """
    return [
        "guiMonitor -1 0 0 0 0 0 0",
        "cfarCfg -1 0 0 4 2 3 1 15 1",
        "cfarCfg -1 1 0 4 2 3 1 15 1" if doppler_bins > 2 * CFAR_CELLS else "cfarCfg -1 1 0 1 0 1 1 0 0",
        "multiObjBeamForming -1 0 0.5",
        "calibDcRangeSig -1 0 -5 8 256",
        "clutterRemoval -1 0",
        "cfarFovCfg -1 0 0 0",
        "cfarFovCfg -1 1 0 0",
        "extendedMaxVelocity -1 0",
        *[_AWR2944_GEOMETRY] * board.chip.startswith("AWR2944"),
        "compRangeBiasAndRxChanPhase 0" + "".join(f" {sign} 0" for sign in _channel_signs(board)),
        *_EVERY_DEMO,
    ]


def ddm_detection_lines(board: Board) -> list[str]:
    """The settings of the AWR2944 DDM demo, whose calibration has the imaginary part first."""
    return [
        "guiMonitor -1 0 0 0 0 0 0",
        "cfarCfg -1 0 3 16 0 0 1 15 0 7 0 1",
        "cfarCfg -1 1 3 16 0 0 1 15 0 7 0 1",
        "compressionCfg -1 1 0 0.5 8",
        "intfMitigCfg -1 15 18",
        "localMaxCfg -1 4 40",
        _AWR2944_GEOMETRY,
        "antennaCalibParams" + "".join(f" 0 {sign}" for sign in _channel_signs(board)),
        *_EVERY_DEMO,
    ]
