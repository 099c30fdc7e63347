"""Every frame against known octets, its stated length, and Wireshark's reading of it."""

import json
import subprocess

import pytest

from sixtyhop.mac.capture.writer import CaptureWriter
from sixtyhop.mac.frames import action, beacon, control, data, elements, management, relay
from sixtyhop.mac.frames.data import Addressing
from sixtyhop.mac.frames.elements import Allocation
from sixtyhop.mac.frames.management import Header
from sixtyhop.phy.mcs import CONTROL

AP, STA, THIRD, FOURTH = (bytes([2, 0, 0, 0, 0, last]) for last in (1, 2, 3, 4))
UP, DOWN = Header(AP, STA, AP, 42, 17), Header(STA, AP, AP, 7, 17, retry=True)
CONTENT = bytes.fromhex("010134120000")
VENDOR = elements.vendor(CONTENT)
LINK = relay.RelayAids(source_aid=1, relay_aid=2, destination_aid=3)
MSDU = data.blank_msdu(101)


def reference_beacon(**changes):
    settings = {"duration_us": 0, "tsf_us": 1024000, "cdown": 0, "sector": 31, "abft_frames": 16}
    return beacon.dmg_beacon(AP, **settings | {"cbap_only": True, "elements": VENDOR} | changes)


RESPONDER_SSW = control.responder_ssw(
    AP, STA, duration_us=10, cdown=7, sector=24, best_sector=17, best_antenna=1, snr_db=16, poll_required=True
)


@pytest.mark.parametrize(
    ("frame", "expected"),
    [
        (
            reference_beacon(),
            "0c00000002000000000100a00f0000000000007c006400807f1008000007dd0902444d010134120000efee51c4",
        ),
        (RESPONDER_SSW, "64080a000200000000010200000000020f600051f4012c929565"),
        (control.ack(STA), "d40000000200000000026287b616"),
        (
            control.block_ack(STA, AP, tid=5, start=100, bitmap=2**64 - 1),
            "9400000002000000000202000000000104504006ffffffffffffffff313cb5e0",
        ),
        (
            action.vendor_action(UP, CONTENT),
            "d0001100020000000001020000000002020000000001a0027f02444d010134120000e05c2857",
        ),
        (
            action.vendor_public_action(UP, VENDOR),
            "d0001100020000000001020000000002020000000001a002040902444ddd0902444d0101341200005d5e8a2c",
        ),
    ],
    ids=["beacon", "ssw", "ack", "block ack", "vendor action", "vendor public action"],
)
def test_reference_frames(frame, expected):
    assert frame.hex() == expected


def qos(addressing, msdus=(MSDU,), **more):
    ra, ta = {Addressing.TO_AP: (AP, STA), Addressing.FROM_AP: (STA, AP)}.get(addressing, (THIRD, STA))
    return data.qos_data(ra, ta, msdus, addressing=addressing, bssid=AP, sequence=4099, duration_us=7, **more)


STATION_CAPABILITIES = elements.dmg_capabilities(STA, sectors=16, max_mcs="12.3", max_ampdu_bytes=65535)
AP_ELEMENTS = {
    "capabilities": elements.dmg_capabilities(AP, antennas=2, max_stations=200, clustering=True),
    "operation": elements.dmg_operation(max_lost_beacons=5),
}
SCHEDULE = [
    Allocation(255, 255, 2**32 + 9000, 40000, cbap=True),
    Allocation(3, 0, 2**32 + 5000, 300, 4, 1000, allocation_id=2, pseudo_static=True, training=True),
]
MANY = [Allocation(aid, 0, 1000 * aid, 900) for aid in range(1, 19)]
WANTED = {"source_aid": 3, "destination_aid": 4, "allocation_us": 500, "tid": 5}
DYNAMIC = "dynamic_allocation.: tid=5 src_aid=3 dest_aid=4 alloc_duration=500"
CLUSTER = beacon.Clustering(cluster_id=AP, beacon_sp_us=801, max_members=4, synchronising=False)

# The frame, its stated length, and groups of Wireshark's fields: "prefix: name=value ...", below `wlan.`.
CASES = {
    "clustered beacon": (
        reference_beacon(
            duration_us=99,
            cdown=300,
            antenna=2,
            interval_tu=50,
            abft_slots=3,
            abft_frames=5,
            next_abft=2,
            abft_period=3,
            next_beacon=1,
            ati=True,
            sweep_span=4,
            cbap_only=False,
            clustering=CLUSTER,
            elements=elements.extended_schedule(SCHEDULE)
            + elements.next_dmg_ati(start_us=77, duration_us=88),
        ),
        beacon.beacon_bytes(
            elements.extended_schedule_bytes(2) + elements.NEXT_DMG_ATI_BYTES, clustered=True
        ),
        ": fc.type_subtype=48 duration=99 fixed.timestamp=1024000 fixed.beacon=50",
        "ssw.: direction=0 cdown=300 sector_id=31 dmg_ant_id=2",
        "bic.: cc=1 next_beacon=1 ati=1 abft_len=2 fss=4 next_abft=2 frag_txss=1 txss_span=4 NBI_abft=3",
        f"cc.: sp_duration=101 cluster_id={int.from_bytes(AP, 'little')} rold=2 max_mem=4",
        "ext_sched.: alloc_id=2,0 alloc_type=0,1 p_static=1,0 pcp_active=1,1 src_id=3,255 dest_id=0,255",
        "ext_sched.: alloc_start=5000,9000 block_duration=300,40000 num_blocks=4,1 alloc_block_period=1000,0",
        ": bf.train=1,0 next_ati.duration=88 dmg_params.bss=3 dmg_params.cbap_only=0",
    ),
    "poll": (
        control.poll(STA, AP, duration_us=20, response_offset_us=33),
        control.POLL_BYTES,
        ": fc.type_subtype=354 res_offset=33 ra=02:00:00:00:00:02 ta=02:00:00:00:00:01",
    ),
    "spr": (control.spr(AP, STA, **WANTED), control.SPR_BYTES, ": fc.type_subtype=355", DYNAMIC),
    "grant": (
        control.grant(STA, AP, duration_us=9, cbap=True, training_sectors=32, training_antennas=2, **WANTED),
        control.GRANT_BYTES,
        ": fc.type_subtype=356 dynamic_allocation.alloc_type=1 bf.num_sectors=31 bf.num_dmg_ants=1",
        DYNAMIC,
    ),
    "grant ack": (control.grant_ack(AP, STA), control.GRANT_ACK_BYTES, ": fc.type_subtype=359 bf.train=0"),
    "rts": (control.rts(AP, STA, duration_us=50), control.RTS_BYTES, ": fc.type_subtype=27 duration=50"),
    "dmg cts": (control.dmg_cts(STA, AP, duration_us=33), control.DMG_CTS_BYTES, ": fc.type_subtype=357"),
    "initiator ssw": (
        control.initiator_ssw(STA, AP, duration_us=9, cdown=3, sector=5, total_sectors=32, rx_antennas=2),
        control.SSW_BYTES,
        ": fc.type_subtype=360 ssw.direction=0 ssw.cdown=3 sswf.num_sectors=31 sswf.num_dmg_ants=1",
    ),
    "responder ssw": (
        RESPONDER_SSW,
        control.SSW_BYTES,
        "sswf.: sector_select=17 dmg_antenna_select=1 snr_report=244 poll=1",
    ),
    "ssw feedback": (
        control.ssw_feedback(STA, AP, best_sector=9, snr_db=99, rx_training_units=3, link_timeout_us=9000),
        control.SSW_FEEDBACK_BYTES,
        ": fc.type_subtype=361 sswf.sector_select=9 sswf.snr_report=127 brp.l_rx=3",
        "blm.: uint_index=1 value=5 is_master=0",
    ),
    "ssw ack": (
        control.ssw_feedback(
            AP, STA, is_ack=True, best_sector=8, snr_db=-99, link_timeout_us=64, link_master=True
        ),
        control.SSW_ACK_BYTES,
        ": fc.type_subtype=362 sswf.sector_select=8 sswf.snr_report=128",
        "blm.: uint_index=0 value=2 is_master=1",
    ),
    "ack": (control.ack(STA, duration_us=5), control.ACK_BYTES, ": fc.type_subtype=29 duration=5"),
    "block ack request": (
        control.block_ack_request(AP, STA, start=4097, duration_us=9, tid=6),
        control.BLOCK_ACK_REQUEST_BYTES,
        ": fc.type_subtype=24 ba.control.ba_type=2 ba.basic.tidinfo=6 fixed.ssc.sequence=1",
    ),
    "block ack": (
        control.block_ack(STA, AP, start=9, bitmap=0x0105),
        control.BLOCK_ACK_BYTES,
        ": fc.type_subtype=25 fixed.ssc.sequence=9 ba.bm=0501000000000000",
    ),
    "association request": (
        management.association_request(UP, ssid=b"hall", capabilities=STATION_CAPABILITIES),
        management.association_request_bytes(b"hall"),
        ": fc.type_subtype=0 seq=42 fc.retry=0 ssid=68616c6c tag.number=0,148",
        "dmg_capa.: sta_addr=02:00:00:00:00:02 num_sectors=15 max_ampdu_exp=3 max_sc_rx_mcs=12",
        "dmg_capa.: max_sc_tx_mcs=12 code_rate=1 ext_sc_mcs_capa_max_tx=4 reverse_direction=1 pcp_tdtti=0",
    ),
    "reassociation request": (
        management.association_request(UP, ssid=b"x", capabilities=STATION_CAPABILITIES, current_ap=THIRD),
        management.association_request_bytes(b"x", reassociation=True),
        ": fc.type_subtype=2 fixed.current_ap=02:00:00:00:00:03",
    ),
    "association response": (
        management.association_response(DOWN, aid=12, **AP_ELEMENTS),
        management.ASSOCIATION_RESPONSE_BYTES,
        ": fc.type_subtype=1 fc.retry=1 fixed.status_code=0 fixed.aid=12 dmg_oper.max_lost_beacons=5",
        "dmg_capa.: num_rx=1 pcp_max_assoc=200 pcp_decenter=1 pcp_psa=1,1 max_ampdu_exp=5 grant_ack_supp=1",
    ),
    "refusal": (
        management.association_response(
            DOWN, aid=0, status=management.STATUS_TRY_LATER, reassociation=True, comeback_tu=20, **AP_ELEMENTS
        ),
        management.ASSOCIATION_RESPONSE_BYTES + elements.COMEBACK_TIME_BYTES,
        ": fc.type_subtype=3 fixed.status_code=30 timeout_int.type=3 timeout_int.value=20",
    ),
    "disassociation": (
        management.disassociation(UP, reason=management.REASON_LEAVING),
        management.DISASSOCIATION_BYTES,
        ": fc.type_subtype=10 fixed.reason_code=8",
    ),
    "data to the AP": (
        qos(Addressing.TO_AP, destination=FOURTH, tid=5, retry=True),
        data.QOS_DATA_BYTES + 101,
        ": fc.ds=1 sa=02:00:00:00:00:02 da=02:00:00:00:00:04 seq=3 qos.tid=5 fc.retry=1 qos.amsdupresent=0",
    ),
    "data from the AP": (
        qos(Addressing.FROM_AP, source=FOURTH, ack_policy=data.AckPolicy.BLOCK_ACK),
        data.QOS_DATA_BYTES + 101,
        ": fc.ds=2 sa=02:00:00:00:00:04 da=02:00:00:00:00:02 qos.ack=3",
    ),
    "direct data": (
        qos(Addressing.DIRECT),
        data.QOS_DATA_BYTES + 101,
        ": fc.ds=0 sa=02:00:00:00:00:02 da=02:00:00:00:00:03 bssid=02:00:00:00:00:01",
    ),
    "relayed data": (
        qos(Addressing.FOUR_ADDRESS, source=FOURTH, destination=AP),
        data.FOUR_ADDRESS_QOS_DATA_BYTES + 101,
        ": fc.ds=3 ra=02:00:00:00:00:03 ta=02:00:00:00:00:02 sa=02:00:00:00:00:04 da=02:00:00:00:00:01",
    ),
    **{
        f"A-MSDU {addressing.name}": (
            qos(addressing, [MSDU] * 3, amsdu=True),
            (36 if addressing == Addressing.FOUR_ADDRESS else 30) + data.amsdu_bytes(101, 3),
            f": fc.ds={addressing.value} qos.amsdupresent=1 wlan_aggregate.a_mdsu.length=101,101,101",
        )
        for addressing in Addressing
    },
    "null": (
        data.qos_null(AP, STA, addressing=Addressing.TO_AP, bssid=AP, duration_us=17),
        data.QOS_DATA_BYTES,
        ": fc.type_subtype=44 fc.ds=1",
    ),
    "announce": (
        action.announce(DOWN, tsf_us=5, interval_tu=100, elements=elements.extended_schedule(MANY) + VENDOR),
        action.ANNOUNCE_BYTES + elements.extended_schedule_bytes(18) + elements.vendor_bytes(6),
        "fixed.: category_code=20 unprotected_dmg_act=0 timestamp=5 beacon=100",
        f"tag.: number=144,144,221 length=255,15,9 oui={0x02444D} vendor.data=010134120000",
    ),
    "brp": (
        action.brp(UP, initiator=False, rx_training_units=8, rx_train_response=True, sector=21),
        action.BRP_BYTES,
        ": fc.type_subtype=14 fixed.unprotected_dmg_act=1 brp.l_rx=8 brp.tx_sector_id=21",
        "beam_refine.: initiator=0 rx_train_res=1",
    ),
    "addba request": (
        action.addba_request(UP, start=70, token=258, tid=3),
        action.ADDBA_REQUEST_BYTES,
        "fixed.: dialog_token=2 baparams.buffersize=64 baparams.tid=3 baparams.amsdu=1 ssc.sequence=70",
    ),
    "addba response": (
        action.addba_response(DOWN, window=32, amsdu=False, status=37),
        action.ADDBA_RESPONSE_BYTES,
        "fixed.: status_code=37 baparams.buffersize=32 baparams.amsdu=0",
    ),
    "vendor action": (
        action.vendor_action(UP, CONTENT),
        action.VENDOR_ACTION_BYTES + 6,
        ": fixed.category_code=127 data.data=010134120000",
    ),
    "vendor public action": (
        action.vendor_public_action(UP, VENDOR),
        action.VENDOR_PUBLIC_ACTION_BYTES + len(VENDOR),
        ": fixed.publicact=9 tag.vendor.data=010134120000",
    ),
    "information request": (
        action.information_request(UP, subject=THIRD),
        action.INFORMATION_BYTES,
        ": fixed.dmg_act=2 dmg.subject_addr=02:00:00:00:00:03",
    ),
    "information response": (
        action.information_response(
            DOWN, subject=THIRD, elements=elements.relay_capabilities(can_relay=True)
        ),
        action.INFORMATION_BYTES + elements.RELAY_CAPABILITIES_BYTES,
        ": fixed.dmg_act=3 relay_capabilities.relay_support=1 relay_capabilities.duplex=2",
    ),
    "relay search request": (
        relay.search_request(UP, destination_aid=7),
        relay.SEARCH_REQUEST_BYTES,
        ": fixed.dmg_act=8 dmg.destination_reds_aid=7",
    ),
    "relay search response": (
        relay.search_response(DOWN, status=37),
        relay.SEARCH_RESPONSE_BYTES,
        ": fixed.dmg_act=9 fixed.status_code=37",
    ),
    "measurement request": (
        relay.measurement_request(UP, token=9),
        relay.MEASUREMENT_REQUEST_BYTES,
        ": fixed.dmg_act=10 fixed.dialog_token=9",
    ),
    "measurement report": (
        relay.measurement_report(UP, [relay.Measurement(4, 20, 90, True), relay.Measurement(5, 19)]),
        relay.measurement_report_bytes(2),
        "dmg.: peer_sta_aid=4,5 snr=4,0 internal_angle=45,0 recommend=1,0",
    ),
    "rls request": (
        relay.rls_request(
            UP,
            LINK,
            transfer_parameters=elements.relay_transfer_parameters(first_period_us=4, second_period_us=5),
        ),
        relay.RLS_REQUEST_BYTES,
        ": fixed.dmg_act=12 dmg.source_aid=1 dmg.relay_aid=2 dmg.destination_aid=3",
        "relay_capabilities.: relay_support=0,1,0 relay_use=1,0,1",
        "relay_trans_param.: link_change_interval=200 data_sensing_time=4 first_period=4 second_period=5",
    ),
    "rls response": (relay.rls_response(UP), relay.RLS_RESPONSE_BYTES, ": fixed.dmg_act=13"),
    "rls announcement": (
        relay.rls_announcement(UP, LINK),
        relay.RLS_ANNOUNCEMENT_BYTES,
        ": fixed.dmg_act=14 fixed.status_code=0 dmg.relay_aid=2",
    ),
    "rls teardown": (
        relay.rls_teardown(UP, LINK),
        relay.RLS_TEARDOWN_BYTES,
        ": fixed.dmg_act=15 dmg.source_aid=1",
    ),
}


def expected_fields(groups):
    fields = {"wlan_radio.phy": "9", "wlan.fcs.status": "1"}
    for group in groups:
        prefix, pairs = group.split(": ")
        for name, value in (pair.split("=") for pair in pairs.split()):
            fields[name if name.startswith(("wlan_", "data.")) else f"wlan.{prefix}{name}"] = value
    return fields


@pytest.fixture(scope="module")
def dissected(tshark, tmp_path_factory):
    path = tmp_path_factory.mktemp("frames") / "all.pcapng"
    with path.open("wb") as file:
        writer = CaptureWriter(file, snap_bytes=0)
        for frame, *_ in CASES.values():
            writer.write(0, 2, CONTROL, [frame])
    names = {name for _, _, *groups in CASES.values() for name in expected_fields(groups)}
    fields = [f"-e{name}" for name in sorted({*names, "_ws.malformed", "_ws.expert.severity"})]
    command = [tshark, "-n", "-r", path, "-o", "wlan.check_checksum:TRUE", "-Tjson", *fields]
    packets = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    return {name: packet["_source"]["layers"] for name, packet in zip(CASES, packets, strict=True)}


@pytest.mark.parametrize("name", CASES)
def test_stated_length(name):
    assert len(CASES[name][0]) == CASES[name][1]


@pytest.mark.parametrize("name", CASES)
def test_wireshark_reads_the_intended_values(name, dissected):
    found, expected = dissected[name], expected_fields(CASES[name][2:])
    in_decimal = {
        field: ",".join(str(int(value, 16)) if value.startswith("0x") else value for value in values)
        for field, values in found.items()
    }
    warning = 0x00600000
    assert "_ws.malformed" not in found
    assert all(int(severity) < warning for severity in found.get("_ws.expert.severity", ()))
    assert {field: in_decimal.get(field) for field in expected} == expected


@pytest.mark.parametrize(
    "encode",
    [
        lambda: reference_beacon(sector=64),
        lambda: reference_beacon(abft_slots=0),
        lambda: control.ack(STA, duration_us=32768),
        lambda: elements.vendor(bytes(253)),
        lambda: elements.ssid(bytes(33)),
        lambda: Allocation(1, 0, 0, 32768).encode(),
        lambda: qos(Addressing.TO_AP, [MSDU, MSDU]),
    ],
)
def test_a_value_that_does_not_fit_is_refused(encode):
    with pytest.raises(ValueError, match=r"does not fit|outside|longer|A-MSDU"):
        encode()


def test_aggregate_lengths_match_the_peers():
    assert data.QOS_DATA_BYTES + data.amsdu_bytes(1508, 5) == 7648
    assert data.ampdu_bytes(1538, 2) == 4 + 1540 + 4 + 1538
