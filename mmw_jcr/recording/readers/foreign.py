"""Files that people take for captures, and what to tell them."""

from mmw_jcr.adc.wire import POINT_CLOUD_MAGIC

_FOREIGN = {
    b"PK\x03\x04": "a zip archive; unpack it",
    b"\x1f\x8b\x08\x00": "compressed with gzip; unpack it",
    b"\x1f\x8b\x08\x08": "compressed with gzip; unpack it",
    b"7z\xbc\xaf": "a 7z archive; unpack it",
    b"MATLAB": "a MATLAB file with a damaged header; save it again",
    b"\x89HDF": "an HDF5 file with a damaged header; save it again",
    b"\x89PNG": "a picture",
    b"MSTR": "a firmware image",
    b"#ROSBAG": "a ROS bag; save its samples as .bin or .npy",
    b"version https://git-lfs": "a Git LFS pointer; fetch the data with git lfs pull",
}


def foreign_kind(head: bytes) -> str | None:
    """What a file that begins with these bytes is, if it cannot be raw samples."""
    if POINT_CLOUD_MAGIC in head:
        return "the demo's point cloud, which has detections but no samples; `mmw-jcr process` reads it"
    kind = next((kind for magic, kind in _FOREIGN.items() if head.startswith(magic)), None)
    is_text = len(head) >= 16 and b"\n" in head and all(byte >= 32 or byte in b"\t\r\n" for byte in head)
    return kind or ("text; a configuration goes after --config" if is_text else None)
