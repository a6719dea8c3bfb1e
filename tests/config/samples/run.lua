-- A script in the manner of mmWave Studio's.
local ADC = { samples = 2 ^ 8, rate_ksps = 10e3 }
TX_ORDER = { 0, 2 }
LOOPS = math.floor(33 / #TX_ORDER)

local function check(status, what)
    if status ~= 0 then
        WriteToLog(what .. " failed\n", "red")
    end
end

ar1.SelectChipVersion("XWR1843")
check(ar1.ChanNAdcConfig(1, 0, 1, 1, 1, 1, 1, 2, 1, 0), "channels")
ar1.LVDSLaneConfig(0, 1, 1, 0, 0, 1, 0, 0)
if (ar1.ProfileConfig(0, 77, 8.03, 6, 60, 0, 0, 0, 0, 0, 0, 29.982, 0, ADC.samples, ADC.rate_ksps, 0, 0, 30) == 0) then
    for n, tx in ipairs(TX_ORDER) do
        ar1.ChirpConfig(n - 1, n - 1, 0, 0, 0, 0, 0, tx == 0 and 1 or 0, 0, tx == 2 and 1 or 0)
    end
end
--[[ ar1.FrameConfig(0, 0, 0, 1, 10, 0, 0, 1)
]]
ar1.FrameConfig(0, #TX_ORDER - 1, 8, LOOPS, 40, 0, 0, 1)
while true do
    ar1.StartFrame()
    if io.read() == "q" then break end
end
