"""Arrays and cascade captures as other programs write them."""

import io
import json
import struct

import numpy as np
from scipy.io import savemat

DEVICES = ("master", "slave1", "slave2", "slave3")
# TI's table, in half wavelengths at 76.8 GHz.
TX_AZIMUTH = np.array([11, 10, 9, 32, 28, 24, 20, 16, 12, 8, 4, 0])
TX_ELEVATION = np.array([6, 4, 1] + [0] * 9)
RX_AZIMUTH = np.array([11, 12, 13, 14, 50, 51, 52, 53, 46, 47, 48, 49, 0, 1, 2, 3])


def npy(array):
    np.save(file := io.BytesIO(), array)
    return file.getvalue()


def npz(array, save=np.savez, **others):
    save(file := io.BytesIO(), adc=array, count=5, notes=np.array([{}]), **others)
    return file.getvalue()


def mat(variables, compress=False):
    savemat(file := io.BytesIO(), variables, do_compression=compress)
    return file.getvalue()


def hdf5(array, **options):
    import h5py

    with h5py.File(file := io.BytesIO(), "w") as out:
        out.create_dataset("radar/adc", data=array, **options)
        out["radar/time_s"], out["name"] = np.arange(5.0), "run"
    return file.getvalue()


def mat_73(array):
    """MATLAB reverses the axes, names the two parts, and puts its own header in front."""
    import h5py

    pairs = np.empty(array.T.shape, [("real", "<f8"), ("imag", "<f8")])
    pairs["real"], pairs["imag"] = array.T.real, array.T.imag
    with h5py.File(file := io.BytesIO(), "w", userblock_size=512) as out:
        out.create_dataset("adc", data=pairs, compression="gzip")
    return b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM" + file.getvalue()[128:]


CONTAINERS = {
    "a.npy": npy,
    "a.npz": npz,
    "packed.npz": lambda array: npz(array, np.savez_compressed),
    "a.mat": lambda array: mat({"adc": array, "name": "run", "cell": np.array([1, "a"], object)}),
    "packed.mat": lambda array: mat({"rate": 5.0, "adc": array}, compress=True),
    "struct.mat": lambda array: mat({"run": {"empty": [], "radar": {"adc": array}}}, compress=True),
    "v73.mat": mat_73,
    "a.h5": hdf5,
    "packed.h5": lambda array: hdf5(array, compression="gzip", shuffle=True),
}


def cascade_log(samples=64, loops=4):
    """Studio's log of the usual set-up, in which chirp c is sent by TX 11 - c."""
    calls = ["select_capture_device,TDA2XX", "ChannelConfig,7,15,0", "AdcOutConfig,2,1,0"]
    calls += [f"ProfileConfig,0,1435384036,500,600,4000,0,0,1636,0,{samples},{8000 * samples // 256},0,0,48"]
    calls += [f"ChirpConfig,{c},{c},0,0,0,0,0,{_mask(device, c)}" for device in range(4) for c in range(12)]
    calls += [f"FrameConfig,0,11,0,{loops},20000000,0,512", "SensorStart"]
    return "".join(f"01-Jan-2024 10:00:00: API:{call},0,\n" for call in calls)


def _mask(device, chirp):
    return 1 << (11 - chirp) % 3 if (11 - chirp) // 3 == device else 0


def cascade_json(single):
    """The text of a single chip's mmwave.json as a cascade's, with the devices out of order."""
    document, devices = json.loads(single), []
    for number in (2, 0, 3, 1):
        device = json.loads(json.dumps(document["mmWaveDevices"][0])) | {"mmWaveDeviceId": number}
        rf = device["rfConfig"]
        chirp = rf["rlChirps"][0]["rlChirpCfg_t"]
        rf["rlChirps"] = [
            {
                "rlChirpCfg_t": chirp
                | {"chirpStartIdx": c, "chirpEndIdx": c, "txEnable": hex(_mask(number, c))}
            }
            for c in range(12)
        ]
        rf["rlFrameCfg_t"] |= {"chirpStartIdx": 0, "chirpEndIdx": 11, "numLoops": 4}
        rf["rlBpmChirps"] = rf["rlRfPhaseShiftCfgs"] = []
        devices.append(device)
    return json.dumps(document | {"mmWaveDevices": devices}, indent=1)


def cascade_index(times_us, chirps, samples):
    size = chirps * samples * 16
    records = (
        struct.pack(
            "<2sHIHH4IIQQ", b"id", 1, 1, samples * 8, chirps, samples * 16, 0, 0, 0, size, time, n * size
        )
        for n, time in enumerate(times_us)
    )
    return struct.pack("<4sIIIQ", b"bckt", 1, 0, len(times_us), len(times_us) * size) + b"".join(records)


def write_cascade(folder, cubes, times_us=None, part=0):
    """Cubes with axes (frame, chirp, rx, sample) as one part of a capture, with its log."""
    folder.mkdir(exist_ok=True)
    frames, chirps, _, samples = cubes.shape
    (folder / "Cascade_Capture.txt").write_text(cascade_log(samples, chirps // 12))
    for number, device in enumerate(DEVICES):
        own = cubes[:, :, 4 * number : 4 * number + 4].swapaxes(2, 3)
        np.stack([own.real, own.imag], -1).astype("<i2").tofile(folder / f"{device}_{part:04}_data.bin")
        index = cascade_index(times_us or [7_000_000 + 100_000 * n for n in range(frames)], chirps, samples)
        (folder / f"{device}_{part:04}_idx.bin").write_bytes(index)


def cascade_calibration(bins, peaks, samples=64, compress=True):
    """TI's file for a reflector at those bins, counted from 0 in an FFT of five times the samples."""
    result = {"RangeMat": (bins + 1).astype(np.uint16), "PeakValMat": peaks}
    result["Rx_fft"] = np.ones((5 * samples, 16, 12), np.complex64)
    chirp = {"Slope_MHzperus": 78.986, "Sampling_Rate_sps": 8e6 * samples / 256}
    return mat({"calibResult": result, "params": chirp}, compress)
