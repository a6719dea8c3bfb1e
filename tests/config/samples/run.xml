<?xml version="1.0" encoding="utf-8" ?>
<configuration>
  <apiname_channel_cfg>
    <param name="rx0En" value="1" />
    <param name="rx1En" value="1" />
    <param name="rx2En" value="1" />
    <param name="rx3En" value="1" />
    <param name="tx0En" value="1" />
    <param name="tx1En" value="0" />
    <param name="tx2En" value="1" />
  </apiname_channel_cfg>
  <apiname_adc_cfg>
    <param name="bitsVal" value="2" />
    <param name="formatVal" value="1" />
    <param name="IQSwap" value="0" />
  </apiname_adc_cfg>
  <apiname_profile_cfg>
    <param name="startFreqConst" value="77.0000000238419" />
    <param name="freqSlopeConst" value="29.982" />
    <param name="idleTimeConst" value="100" />
    <param name="adcStartTimeConst" value="6" />
    <param name="rampEndTime" value="60" />
    <param name="txStartTime" value="0" />
    <param name="numAdcSamples" value="256" />
    <param name="digOutSampleRate" value="10000" />
    <param name="hpfCornerFreq1" value="0" />
    <param name="hpfCornerFreq2" value="0" />
    <param name="rxGain" value="30" />
  </apiname_profile_cfg>
  <apiname_chirp_cfg>
    <param name="chirpStartIdx" value="1" />
    <param name="chirpEndIdx" value="1" />
    <param name="tx1Enable" value="0" />
    <param name="tx2Enable" value="0" />
    <param name="tx3Enable" value="1" />
    <param name="startFreqVar" value="0" />
    <param name="freqSlopeVar" value="0" />
    <param name="idleTimeVar" value="0" />
    <param name="adcStartTimeVar" value="0" />
  </apiname_chirp_cfg>
  <apiname_frame_cfg>
    <param name="fchirpStartIdx" value="0" />
    <param name="fchirpEndIdx" value="1" />
    <param name="loopCount" value="32" />
    <param name="frameCount" value="8" />
    <param name="periodicity" value="40" />
  </apiname_frame_cfg>
</configuration>
