"""Figures that the DD-QAM authors report, rounded, for laying over ours.

Z. Li et al., IEEE Transactions on Wireless Communications, 2026, and their MIT-licensed repository
LiZhuoRan0/2026-IEEE-TWC-ChirpDelayDopplerModulationISAC.
"""

SER: dict[tuple[float, float], dict[int, float]] = {
    (160, 51.2): {-28: 1.0, -27: 0.93, -26: 0.47, -25: 0.076},
    (320, 51.2): {-31: 1.0, -30: 0.93, -29: 0.48, -28: 0.084, -27: 1.5e-3, -26: 3e-4},
    (640, 25.6): {-31: 1.0, -30: 0.93, -29: 0.48, -28: 0.081, -27: 1.6e-3, -26: 4e-4},
    (640, 51.2): {-34: 1.0, -33: 0.93, -32: 0.48, -31: 0.074, -30: 1.7e-3, -29: 3e-4},
}
"""Fig. 6, by bandwidth in MHz and sampling time in us, then SNR in dB. Fig. 7 is the same for every QAM order."""

TDM_SER = {-30: 0.975, -25: 0.82, -20: 0.178, -15: 1.5e-5}
"""Fig. 8(a)."""

RATE_SNR_DB = (-2, 2, 6, 10, 14, 18)
RATE_BITS: dict[tuple[str, str, int], tuple[float, ...]] = {
    ("ddm", "dd+qam", 4): (0.9, 2.3, 5.7, 12.8, 16.0, 16.0),
    ("ddm", "dd+qam", 16): (0.9, 2.3, 5.6, 11.7, 15.6, 17.6),
    ("ddm", "dd+qam", 64): (0.9, 2.3, 5.6, 11.4, 16.1, 18.5),
    ("ddm", "dd", 1): (0.9, 2.3, 5.7, 11.9, 14.0, 14.0),
    ("tdm", "dd+qam", 4): (0.9, 2.3, 5.5, 10.1, 11.0, 11.0),
    ("tdm", "dd+qam", 16): (0.9, 2.3, 5.4, 9.5, 11.8, 12.9),
    ("tdm", "dd+qam", 64): (0.9, 2.3, 5.3, 9.5, 12.2, 14.0),
    ("tdm", "dd", 1): (0.9, 2.2, 5.2, 8.5, 9.0, 9.0),
    **{
        (mimo, "qam", order): bits
        for mimo in ("ddm", "tdm")
        for order, bits in (
            (4, (1.1, 1.7, 2.0, 2.0, 2.0, 2.0)),
            (16, (1.2, 2.0, 2.9, 3.7, 4.0, 4.0)),
            (64, (1.2, 2.0, 3.0, 4.1, 5.2, 5.9)),
        )
    },
}
"""Fig. 9."""

MEDIAN_ERROR = {"range_bins": 0.10, "velocity_bins": 0.11, "azimuth_deg": 0.21}
"""Fig. 6(c), at -25 dB."""

TRACKING_RMS = {
    "active": {"position_m": 0.031, "vx_mps": 0.038, "vy_mps": 0.028, "heading_deg": 0.44},
    "passive": {"position_m": 0.038, "vx_mps": 0.035, "vy_mps": 0.034},
}
"""Figs. 10 and 11, after the first 100 frames."""
