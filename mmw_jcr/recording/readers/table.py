"""The table of sample readers. A new format is one module in this folder and one line here."""

from mmw_jcr.recording.readers import capture, cascade, frame_files, hdf5, mat, npy, npz, own, pcap
from mmw_jcr.recording.readers.base import SampleFormat

SAMPLE_FORMATS: tuple[SampleFormat, ...] = (
    own.RECORDING,
    cascade.CASCADE,
    frame_files.FRAME_FILES,
    npy.NPY,
    npz.NPZ,
    mat.MAT,
    hdf5.HDF5,
    pcap.PCAP,
    capture.RAW,
)
"""The first that recognises a path opens it. Raw samples have no signature, so their reader stays last."""
