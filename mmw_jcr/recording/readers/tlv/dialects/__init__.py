"""The table of dialects. To read another firmware's packets, add a file here and a line to the table."""

from mmw_jcr.recording.readers.tlv.dialects.early_demo import EARLY_DEMO
from mmw_jcr.recording.readers.tlv.dialects.low_power import LOW_POWER, LOW_POWER_6_1
from mmw_jcr.recording.readers.tlv.dialects.out_of_box import OUT_OF_BOX
from mmw_jcr.recording.readers.tlv.dialects.people_counting import PEOPLE_COUNTING
from mmw_jcr.recording.readers.tlv.dialects.people_tracking import PEOPLE_TRACKING

DIALECTS = (
    PEOPLE_COUNTING,
    EARLY_DEMO,
    LOW_POWER_6_1,
    LOW_POWER,
    OUT_OF_BOX,
    PEOPLE_TRACKING,
)
"""Of the dialects that can split a packet, the first that knows its points or its tracks reads it."""
