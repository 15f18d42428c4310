-- A Wireshark dissector for `spacegw capture --frames`:
--
--   wireshark -X lua_script:spacegw.lua pass.pcapng
--
-- or copy it to Wireshark's folder of personal Lua plugins. Captures use the private link
-- types USER0 (OISL), USER1 (NGSLP), USER2 (Skylink), USER3 (USLP), USER4 (AOS), USER5 (HRDL),
-- USER6 (space packets), USER8 (TM) and USER9 (TC). Packets that span frames are not put together:
-- capture packets for that.

local ethernet = Dissector.get("eth_maybefcs")
local space_packet = Dissector.get("ccsds")
local ip = Dissector.get("ip")
local encapsulations = DissectorTable.get("wtap_encap")

-- protocol registers a dissector. Each field is {name, label, type, base, names of values, mask}.
local function protocol(name, title, link_type, layout, dissect)
    local proto, fields, list = Proto(name, title), {}, {}
    for _, f in ipairs(layout) do
        fields[f[1]] = ProtoField[f[3]](name .. "." .. f[1], f[2], f[4], f[5], f[6])
        list[#list + 1] = fields[f[1]]
    end
    proto.fields = list
    function proto.dissector(tvb, pinfo, root)
        pinfo.cols.protocol = name:upper()
        local tree = root:add(proto, tvb())
        local whole, failure = pcall(dissect, tvb, pinfo, tree, fields)
        if not whole then
            tree:add_expert_info(PI_MALFORMED, PI_ERROR, "Cut short or malformed: " .. tostring(failure))
        end
    end
    if link_type then encapsulations:add(link_type, proto) end
    return proto
end

-- add_all shows several fields of the same bytes.
local function add_all(tree, range, ...)
    for _, field in ipairs({...}) do tree:add(field, range) end
end

local function add_rest(tree, field, tvb, at)
    if at < tvb:len() then tree:add(field, tvb(at)) end
end

-- SDA OISL 2.1.2, Tables 2-9, 2-10 and 2-18.
local oisl_types = {[0] = "IDLE", "DATA", "MGMT", "reserved"}
local OISL_HEADER, OISL_PAYLOAD_END = 16, 1924

local function oisl_packets(tvb, pinfo, tree, f)
    local word = tvb(OISL_HEADER, 4)
    tree:add_le(f.sequence, word)
    tree:add_le(f.continued, word)
    local function whole_words(bytes) return math.ceil(bytes / 4) * 4 end
    local at = OISL_HEADER + 4 + whole_words(word:le_uint() % 0x4000)
    while at + 4 <= OISL_PAYLOAD_END and tvb(at + 2, 2):le_uint() == 0xCDEF do
        local length = tvb(at, 2):le_uint() % 0x4000
        tree:add_le(f.packet_length, tvb(at, 2))
        if length > 0 and at + 4 + length <= OISL_PAYLOAD_END then
            ethernet:call(tvb(at + 4, length):tvb(), pinfo, tree)
        end
        at = at + 4 + whole_words(length)
    end
end

-- Table 2-14, as {field, bits}. The standard leaves open whether fields run from their lowest bit.
local oisl_pnt = {
    {"rx_seconds", 6}, {"rx_ps", 40}, {"tx_seconds", 6}, {"tx_ps", 40},
    {"range", 64}, {"range_seconds", 32}, {"range_ps", 40}, {"range_valid", 1},
}
local oisl -- the protocol, for its preferences

-- read_pnt returns the value and the bytes of each field, in one bit order.
local function read_pnt(tvb, lowest_first)
    local values, ranges, at = {}, {}, 8 * OISL_HEADER
    for _, part in ipairs(oisl_pnt) do
        local name, width, value = part[1], part[2], UInt64(0)
        for i = 0, width - 1 do
            local byte, bit = math.floor((at + i) / 8), (at + i) % 8
            if tvb(byte, 1):bitfield(lowest_first and 7 - bit or bit, 1) == 1 then
                value = value + UInt64(1):lshift(lowest_first and i or width - 1 - i)
            end
        end
        local first = math.floor(at / 8)
        values[name], ranges[name], at = value, tvb(first, math.ceil((at + width) / 8) - first), at + width
    end
    return values, ranges
end

-- pnt_age is how long before this frame's own time the reported frame arrived, in seconds.
-- In the wrong bit order it is long, or the times are impossible.
local function pnt_age(tvb, values)
    for _, way in ipairs({"rx", "tx"}) do
        if values[way .. "_seconds"]:tonumber() >= 60 or values[way .. "_ps"]:tonumber() >= 1e12 then return math.huge end
    end
    local now = tvb(10, 1):bitfield(2, 6) + tvb(5, 5):le_uint64():tonumber() / 1e12
    return math.abs((now - values.rx_seconds:tonumber() - values.rx_ps:tonumber() / 1e12 + 30) % 60 - 30)
end

local function oisl_management(tvb, tree, f)
    local values, ranges = read_pnt(tvb, true)
    local other, order = read_pnt(tvb, false), oisl.prefs.bit_order
    local highest_first = order == 2 or order == 0 and pnt_age(tvb, other) < pnt_age(tvb, values)
    if highest_first then values = other end
    tree:add(f["mgmt.bit_order"], highest_first and "msb" or "lsb"):set_generated()
    for _, part in ipairs(oisl_pnt) do
        local name, value = part[1], values[part[1]]
        if name == "range" then
            value = Struct.unpack(">d", Struct.fromhex(value:tohex()))
        elseif part[2] <= 32 then
            value = value:tonumber()
        end
        tree:add(f["mgmt." .. name], ranges[name], value)
    end
end

oisl = protocol("oisl", "SDA Optical Intersatellite Link", wtap_encaps.USER0, {
    {"txfn", "TXFN", "uint16"},
    {"rxfn", "RXFN", "uint16"},
    {"type", "Frame type", "uint8", base.DEC, oisl_types, 0x03},
    {"ack_valid", "ACK valid", "bool", 8, nil, 0x04},
    {"ack", "ACK", "bool", 8, nil, 0x08},
    {"tx_ts", "TX_TS (ps)", "uint64"},
    {"tod_seconds", "TOD_SECONDS", "uint8", base.DEC, nil, 0x3F},
    {"ts_applies", "TS applies", "uint8", base.DEC, nil, 0x70},
    {"fcch_opcode", "FCCH opcode", "uint8", base.DEC, nil, 0x0F},
    {"fcch_payload", "FCCH payload", "uint16", base.HEX},
    {"header_crc", "Header CRC-16", "uint16", base.HEX},
    {"sequence", "Sequence", "uint32", base.DEC, nil, 0x00FFC000},
    {"continued", "Bytes left of the continued packet", "uint32", base.DEC, nil, 0x3FFF},
    {"packet_length", "Packet length", "uint16", base.DEC, nil, 0x3FFF},
    {"mgmt.bit_order", "Bit order", "string"},
    {"mgmt.rx_seconds", "Reported frame arrived (s)", "uint8"},
    {"mgmt.rx_ps", "Reported frame arrived (ps)", "uint64"},
    {"mgmt.tx_seconds", "Reported frame left (s)", "uint8"},
    {"mgmt.tx_ps", "Reported frame left (ps)", "uint64"},
    {"mgmt.range", "Range (m)", "double"},
    {"mgmt.range_seconds", "Time of the range (GPS s)", "uint32"},
    {"mgmt.range_ps", "Time of the range (ps)", "uint64"},
    {"mgmt.range_valid", "Range valid", "uint8"},
    {"payload", "Payload", "bytes"},
    {"crc", "Payload CRC-32", "uint32", base.HEX},
}, function(tvb, pinfo, tree, f)
    tree:add_le(f.txfn, tvb(0, 2))
    tree:add_le(f.rxfn, tvb(2, 2))
    add_all(tree, tvb(4, 1), f.type, f.ack_valid, f.ack)
    tree:add_le(f.tx_ts, tvb(5, 5))
    tree:add(f.tod_seconds, tvb(10, 1))
    add_all(tree, tvb(11, 1), f.ts_applies, f.fcch_opcode)
    tree:add_le(f.fcch_payload, tvb(12, 2))
    tree:add(f.header_crc, tvb(14, 2))
    tree:add(f.payload, tvb(OISL_HEADER, OISL_PAYLOAD_END - OISL_HEADER))
    tree:add_le(f.crc, tvb(OISL_PAYLOAD_END, 4))
    local kind = oisl_types[tvb(4, 1):bitfield(6, 2)]
    pinfo.cols.info = kind .. " " .. tvb(0, 2):le_uint()
    if kind == "DATA" then oisl_packets(tvb, pinfo, tree, f) end
    if kind == "MGMT" then oisl_management(tvb, tree, f) end
end)
oisl.prefs.bit_order = Pref.enum("MGMT bit order", 0, "Whether the fields of a MGMT payload run from their lowest or their highest bit",
    {{1, "auto", 0}, {2, "lsb", 1}, {3, "msb", 2}}, false)

-- The NGSLP draft, Figures 2-2 to 2-4. Nothing in a frame tells of SDLS, an OCF or a FECF:
-- they show as part of the data, and a secured frame's data field is misread.
local function ngslp_insert_zone(tvb, tree, field, at)
    local prefix = 1 + tvb(at, 1):bitfield(0, 1)
    local length = tvb(at, prefix):bitfield(1, 8 * prefix - 1)
    if length > 0 then tree:add(field, tvb(at + prefix, length)) end
    return at + prefix + length
end

-- first_packet shows an Encapsulation Packet (CCSDS 133.1-B) of Ethernet or IP, if it is whole.
local function first_packet(tvb, pinfo, tree, at)
    if at + 8 > tvb:len() or tvb(at, 1):bitfield(0, 3) ~= 7 then return end
    local id, header = tvb(at, 1):bitfield(3, 3), ({[0] = 1, 2, 4, 8})[tvb(at, 1):bitfield(6, 2)]
    if header == 1 then return end
    local width = math.floor(header / 2)
    local length = tvb(at + width, width):uint() - header
    if length < 2 or at + header + length > tvb:len() then return end
    if id == 7 then ethernet:call(tvb(at + header, length):tvb(), pinfo, tree) end
    if id == 2 then ip:call(tvb(at + header + 1, length - 1):tvb(), pinfo, tree) end
end

protocol("ngslp", "Next Generation Space Link Protocol", wtap_encaps.USER1, {
    {"version", "Version", "uint8", base.DEC, nil, 0xE0},
    {"destination", "SCID is the destination's", "bool", 8, nil, 0x10},
    {"has_subchannel", "Sub-channels", "bool", 8, nil, 0x08},
    {"streaming", "Streaming", "bool", 8, nil, 0x04},
    {"has_mc_insert", "MC insert zone", "bool", 8, nil, 0x02},
    {"has_vc_insert", "VC insert zone", "bool", 8, nil, 0x01},
    {"length", "Frame length", "uint32"},
    {"vcid", "Virtual channel", "uint8", base.DEC, nil, 0xFC},
    {"scid_use", "SCID use", "uint8", base.DEC, nil, 0x03},
    {"scid", "Spacecraft", "uint16", base.DEC, nil, 0xFFF8},
    {"count_size", "Count size", "uint16", base.DEC, nil, 0x0007},
    {"count", "Count", "uint64"},
    {"mc_insert", "MC insert data", "bytes"},
    {"vc_insert", "VC insert data", "bytes"},
    {"content", "Content", "uint8", base.DEC, nil, 0xC0},
    {"subchannel", "Sub-channel", "uint8", base.DEC, nil, 0x3F},
    {"subchannel_count", "Sub-channel count", "uint8"},
    {"pointer", "Pointer", "uint16"},
    {"data", "Information and trailer", "bytes"},
}, function(tvb, pinfo, tree, f)
    local function flag(bit) return tvb(0, 1):bitfield(bit, 1) == 1 end
    add_all(tree, tvb(0, 1), f.version, f.destination, f.has_subchannel, f.streaming, f.has_mc_insert, f.has_vc_insert)
    tree:add(f.length, tvb(1, 2), tvb(1, 2):uint() + 1)
    add_all(tree, tvb(3, 1), f.vcid, f.scid_use)
    add_all(tree, tvb(4, 2), f.scid, f.count_size)
    pinfo.cols.info = "SCID " .. tvb(4, 2):bitfield(0, 13) .. " VC " .. tvb(3, 1):bitfield(0, 6)
    local at, pointer = 6 + tvb(5, 1):bitfield(5, 3), 0
    if at > 6 then tree:add(f.count, tvb(6, at - 6)) end
    if flag(6) then at = ngslp_insert_zone(tvb, tree, f.mc_insert, at) end
    if flag(7) then at = ngslp_insert_zone(tvb, tree, f.vc_insert, at) end
    if flag(4) then
        add_all(tree, tvb(at, 1), f.content, f.subchannel)
        tree:add(f.subchannel_count, tvb(at + 1, 1))
        at = at + 2
    end
    if flag(5) then
        tree:add(f.pointer, tvb(at, 2))
        at, pointer = at + 2, tvb(at, 2):uint()
    end
    add_rest(tree, f.data, tvb, at)
    first_packet(tvb, pinfo, tree, at + pointer)
end)

-- Each Skylink extension is a list of {field, bytes in FS1, bytes in FS1p if those differ}.
local skylink
local skylink_extensions = {
    [0] = {{"sequence", 2, 1}},
    {{"request_first", 2, 1}, {"request_held", 2}},
    {{"control_tx", 2, 1}, {"control_rx", 2, 1}},
    {{"handshake_state", 1}, {"handshake_session", 4}},
    {{"tdd_window", 2}, {"tdd_remaining", 2}},
    {{"counter_reset", 2}},
}

skylink = protocol("skylink", "Skylink", wtap_encaps.USER2, {
    {"identity", "Sender", "string"},
    {"has_payload", "Payload", "bool", 8, nil, 0x20},
    {"arq", "ARQ on", "bool"},
    {"signed", "Authenticated", "bool", 8, nil, 0x08},
    {"vc", "Virtual channel", "uint8"},
    {"extension_length", "Bytes of extensions", "uint8"},
    {"counter", "Frame counter", "uint16"},
    {"sequence", "ARQ sequence", "uint16"},
    {"request_first", "Resend from", "uint16"},
    {"request_held", "Held after it", "uint16", base.HEX},
    {"control_tx", "Next to send", "uint16"},
    {"control_rx", "Next wanted", "uint16"},
    {"handshake_state", "Handshake state", "uint8", base.DEC, {[0] = "off", "init", "on"}},
    {"handshake_session", "Handshake session", "uint32", base.HEX},
    {"tdd_window", "TDD window (ms)", "uint16"},
    {"tdd_remaining", "TDD remaining (ms)", "uint16"},
    {"counter_reset", "Reset the counter to", "uint16"},
    {"payload", "Payload", "bytes"},
    {"tag", "Authentication tag", "bytes"},
    {"crc", "CRC-32", "uint32", base.HEX},
}, function(tvb, pinfo, tree, f)
    local fs1p, last = skylink.prefs.fs1p, tvb:len()
    local at = 1 + tvb(0, 1):bitfield(5, 3)
    local flags, length, counter = tvb(at, 1), tvb(at + (fs1p and 3 or 1), 1), tvb(at + (fs1p and 1 or 2), 2)
    local vc = fs1p and flags:bitfield(6, 2) or flags:bitfield(5, 3)
    tree:add(f.identity, tvb(1, at - 1))
    if not fs1p then tree:add(f.has_payload, flags) end
    tree:add(f.arq, flags, flags:bitfield(fs1p and 5 or 3, 1) == 1)
    tree:add(f.signed, flags)
    tree:add(f.vc, flags, vc)
    tree:add(f.extension_length, length)
    tree:add(f.counter, counter)
    pinfo.cols.info = "VC " .. vc .. " frame " .. counter:uint()
    at = at + 4
    local payload = at + length:uint()
    while at < payload and (fs1p or tvb(at, 1):bitfield(0, 4) > 0) do
        local body = at + 1
        for _, part in ipairs(skylink_extensions[tvb(at, 1):bitfield(4, 4)] or {}) do
            local bytes = fs1p and part[3] or part[2]
            tree:add(f[part[1]], tvb(body, bytes))
            body = body + bytes
        end
        at = at + tvb(at, 1):bitfield(0, 4) + (fs1p and 1 or 0)
    end
    if fs1p and flags:bitfield(3, 1) == 1 then
        last = last - 4
        tree:add(f.crc, tvb(last, 4))
    end
    local tag = last - (fs1p and 4 or 8) * flags:bitfield(4, 1)
    if payload < tag then tree:add(f.payload, tvb(payload, tag - payload)) end
    if tag < last then tree:add(f.tag, tvb(tag, last - tag)) end
end)
skylink.prefs.fs1p = Pref.bool("Foresail-1p's layout", false, "Nothing in a frame tells FS1 from FS1p: see the link's format")

-- The primary headers of USLP (CCSDS 732.1-B) and AOS (732.0-B).
protocol("uslp", "Unified Space Data Link Protocol", wtap_encaps.USER3, {
    {"scid", "Spacecraft", "uint32", base.DEC, nil, 0x0FFFF000},
    {"destination", "SCID is the destination's", "bool", 32, nil, 0x800},
    {"vcid", "Virtual channel", "uint32", base.DEC, nil, 0x7E0},
    {"map", "MAP", "uint32", base.DEC, nil, 0x1E},
    {"truncated", "Truncated", "bool", 32, nil, 0x1},
    {"length", "Frame length", "uint32"},
    {"bypass", "Bypass", "bool", 8, nil, 0x80},
    {"command", "Protocol command", "bool", 8, nil, 0x40},
    {"has_ocf", "OCF", "bool", 8, nil, 0x08},
    {"count", "Count", "uint64"},
    {"data", "Data field and trailer", "bytes"},
}, function(tvb, pinfo, tree, f)
    add_all(tree, tvb(0, 4), f.scid, f.destination, f.vcid, f.map, f.truncated)
    pinfo.cols.info = "SCID " .. tvb(0, 4):bitfield(4, 16) .. " VC " .. tvb(0, 4):bitfield(21, 6)
    local at = 4
    if tvb(3, 1):bitfield(7, 1) == 0 then
        tree:add(f.length, tvb(4, 2), tvb(4, 2):uint() + 1)
        add_all(tree, tvb(6, 1), f.bypass, f.command, f.has_ocf)
        at = 7 + tvb(6, 1):bitfield(5, 3)
        if at > 7 then tree:add(f.count, tvb(7, at - 7)) end
    end
    add_rest(tree, f.data, tvb, at)
end)

protocol("aos", "AOS Space Data Link Protocol", wtap_encaps.USER4, {
    {"scid", "Spacecraft", "uint16", base.DEC, nil, 0x3FC0},
    {"vcid", "Virtual channel", "uint16", base.DEC, nil, 0x003F},
    {"count", "Count", "uint24"},
    {"replay", "Replay", "bool", 8, nil, 0x80},
    {"cycle", "Count cycle", "uint8", base.DEC, nil, 0x0F},
    {"data", "Data field and trailer", "bytes"},
}, function(tvb, pinfo, tree, f)
    add_all(tree, tvb(0, 2), f.scid, f.vcid)
    tree:add(f.count, tvb(2, 3))
    add_all(tree, tvb(5, 1), f.replay, f.cycle)
    pinfo.cols.info = "SCID " .. tvb(0, 2):bitfield(2, 8) .. " VC " .. tvb(0, 2):bitfield(10, 6)
    add_rest(tree, f.data, tvb, 6)
end)

-- COP-1's report (CCSDS 232.0-B, section 4.2).
local clcw = protocol("clcw", "Communications Link Control Word", nil, {
    {"status", "Status", "uint8", base.DEC, nil, 0x1C},
    {"cop", "COP in effect", "uint8", base.DEC, nil, 0x03},
    {"vcid", "Uplink's virtual channel", "uint8", base.DEC, nil, 0xFC},
    {"no_rf", "No RF", "bool", 8, nil, 0x80},
    {"no_lock", "No bit lock", "bool", 8, nil, 0x40},
    {"lockout", "Lockout", "bool", 8, nil, 0x20},
    {"wait", "Wait", "bool", 8, nil, 0x10},
    {"retransmit", "Retransmit", "bool", 8, nil, 0x08},
    {"farm_b", "FARM-B counter", "uint8", base.DEC, nil, 0x06},
    {"next", "Next frame expected, N(R)", "uint8"},
}, function(tvb, _, tree, f)
    add_all(tree, tvb(0, 1), f.status, f.cop)
    tree:add(f.vcid, tvb(1, 1))
    add_all(tree, tvb(2, 1), f.no_rf, f.no_lock, f.lockout, f.wait, f.retransmit, f.farm_b)
    tree:add(f.next, tvb(3, 1))
end)

local crc16_table = {}
for byte = 0, 255 do
    local crc = byte * 256
    for _ = 1, 8 do crc = bit.bxor(crc * 2, crc >= 0x8000 and 0x11021 or 0) end
    crc16_table[byte] = crc
end

-- before_fecf shows the FECF, and returns where it begins. No flag tells of one, so it is
-- known by being right. A capture holds no frame whose FECF is wrong.
local function before_fecf(tvb, tree, field)
    local crc, bytes = 0xFFFF, tvb:raw()
    for i = 1, #bytes do
        crc = bit.bxor(crc % 256 * 256, crc16_table[bit.bxor(math.floor(crc / 256), bytes:byte(i))])
    end
    if crc ~= 0 then return tvb:len() end
    tree:add(field, tvb(tvb:len() - 2, 2))
    return tvb:len() - 2
end

-- add_apids lists the space packets that begin between two places.
local function add_apids(tvb, tree, field, at, last)
    while at + 6 <= last and tvb(at, 1):bitfield(0, 3) == 0 do
        tree:add(field, tvb(at, 2))
        at = at + 7 + tvb(at + 4, 2):uint()
    end
end

-- CCSDS 132.0-B, section 4.1. Nothing in a frame tells of SDLS: a secured frame's packets are misread.
local TM_IDLE = 0x7FE

protocol("tm", "TM Space Data Link Protocol", wtap_encaps.USER8, {
    {"scid", "Spacecraft", "uint16", base.DEC, nil, 0x3FF0},
    {"vcid", "Virtual channel", "uint16", base.DEC, nil, 0x000E},
    {"has_ocf", "OCF", "bool", 16, nil, 0x0001},
    {"master_count", "Master channel count", "uint8"},
    {"count", "Virtual channel count", "uint8"},
    {"has_secondary_header", "Secondary header", "bool", 16, nil, 0x8000},
    {"opaque", "Opaque data", "bool", 16, nil, 0x4000},
    {"segment_length_id", "Segment length ID", "uint16", base.DEC, nil, 0x1800},
    {"pointer", "First header pointer", "uint16", base.DEC, nil, 0x07FF},
    {"secondary_header", "Secondary header", "bytes"},
    {"data", "Data field", "bytes"},
    {"apid", "APID of a packet", "uint16", base.DEC, nil, 0x07FF},
    {"ocf", "Operational control field", "uint32", base.HEX},
    {"fecf", "Frame error control", "uint16", base.HEX},
}, function(tvb, pinfo, tree, f)
    add_all(tree, tvb(0, 2), f.scid, f.vcid, f.has_ocf)
    tree:add(f.master_count, tvb(2, 1))
    tree:add(f.count, tvb(3, 1))
    add_all(tree, tvb(4, 2), f.has_secondary_header, f.opaque, f.segment_length_id, f.pointer)
    local at, pointer = 6, tvb(4, 2):bitfield(5, 11)
    if tvb(4, 1):bitfield(0, 1) == 1 then
        at = 7 + tvb(6, 1):bitfield(2, 6)
        tree:add(f.secondary_header, tvb(6, at - 6))
    end
    local last = before_fecf(tvb, tree, f.fecf)
    if tvb(1, 1):bitfield(7, 1) == 1 then
        last = last - 4
        local item = tree:add(f.ocf, tvb(last, 4))
        if tvb(last, 1):bitfield(0, 1) == 0 then clcw.dissector:call(tvb(last, 4):tvb(), pinfo, item) end
    end
    pinfo.cols.protocol = "TM"
    pinfo.cols.info = "SCID " .. tvb(0, 2):bitfield(2, 10) .. " VC " .. tvb(1, 1):bitfield(4, 3) .. (pointer == TM_IDLE and " idle" or "")
    tree:add(f.data, tvb(at, last - at))
    if pointer < TM_IDLE and tvb(4, 1):bitfield(1, 1) == 0 then
        add_apids(tvb, tree, f.apid, at + pointer, last)
        first_packet(tvb(0, last):tvb(), pinfo, tree, at + pointer)
    end
end)

-- CCSDS 232.0-B, section 4.1.
local tc_types = {[0] = "AD", "invalid", "BD", "BC"}
local tc

tc = protocol("tc", "TC Space Data Link Protocol", wtap_encaps.USER9, {
    {"type", "Frame type", "uint16", base.DEC, tc_types, 0x3000},
    {"scid", "Spacecraft", "uint16", base.DEC, nil, 0x03FF},
    {"vcid", "Virtual channel", "uint8", base.DEC, nil, 0xFC},
    {"length", "Frame length", "uint16"},
    {"sequence", "Sequence number, N(S)", "uint8"},
    {"command", "Control command", "uint8", base.HEX, {[0] = "Unlock", [0x82] = "Set V(R)"}},
    {"set_vr", "New V(R)", "uint8"},
    {"segment", "Segment", "uint8", base.DEC, {[0] = "middle", "first", "last", "whole"}, 0xC0},
    {"map", "MAP", "uint8", base.DEC, nil, 0x3F},
    {"data", "Data field", "bytes"},
    {"apid", "APID of a packet", "uint16", base.DEC, nil, 0x07FF},
    {"fecf", "Frame error control", "uint16", base.HEX},
}, function(tvb, pinfo, tree, f)
    local length, kind = tvb(2, 2):bitfield(6, 10) + 1, tc_types[tvb(0, 1):bitfield(2, 2)]
    add_all(tree, tvb(0, 2), f.type, f.scid)
    tree:add(f.vcid, tvb(2, 1))
    tree:add(f.length, tvb(2, 2), length)
    tree:add(f.sequence, tvb(4, 1))
    pinfo.cols.info = "SCID " .. tvb(0, 2):bitfield(6, 10) .. " VC " .. tvb(2, 1):bitfield(0, 6) .. " " .. kind .. " " .. tvb(4, 1):uint()
    local at, last = 5, before_fecf(tvb(0, length):tvb(), tree, f.fecf)
    if kind == "BC" then
        tree:add(f.command, tvb(at, 1))
        if tvb(at, 1):uint() == 0x82 then tree:add(f.set_vr, tvb(at + 2, 1)) end
        return
    end
    local begins = true
    if tc.prefs.segment_header then
        add_all(tree, tvb(at, 1), f.segment, f.map)
        at, begins = at + 1, tvb(at, 1):bitfield(1, 1) == 1
    end
    if at < last then tree:add(f.data, tvb(at, last - at)) end
    if begins then
        add_apids(tvb, tree, f.apid, at, last)
        first_packet(tvb(0, last):tvb(), pinfo, tree, at)
    end
end)
tc.prefs.segment_header = Pref.bool("Frames have a segment header", false, "No flag in a frame tells: see the channel's segment_header")

encapsulations:add(wtap_encaps.USER5, space_packet)
encapsulations:add(wtap_encaps.USER6, space_packet)
