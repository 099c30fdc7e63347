"""The rules, each with its source. Every source is secondary: none was checked against the standard."""

from enum import Enum

_WIRESHARK = "Wireshark's 802.11 dissector"
_MODEL = "SparRAW's 802.11-2020 DMG MAC model"
_BOTH = f"{_MODEL} and ns-3 WiGig"
_DRAFTS = "ns-3 WiGig, NIST's ISAC-PLM and Linux, which follow drafts of 802.11ay"
_UNCONFIRMED = "No source confirms it, so it fails only in a capture of sixtyhop's"


class Rule(Enum):
    FCS = "fcs", _WIRESHARK
    FRAME_LENGTH = "frame-length", _WIRESHARK
    ELEMENT_LENGTH = "element-length", _WIRESHARK
    DATA_SUBTYPE = "data-subtype", _MODEL
    VENDOR_PLACE = "vendor-place", _MODEL
    VENDOR_CARRIER = "vendor-carrier", _MODEL
    BEACON_PARAMETERS = "beacon-parameters", _MODEL
    BEACON_INTERVAL = "beacon-interval", _MODEL
    TSF = "tsf", _MODEL
    CDOWN = "cdown", _MODEL
    SBIFS = "sbifs", _BOTH
    MBIFS = "mbifs", _BOTH
    SIFS = "sifs", _BOTH
    BRPIFS = "brpifs", _MODEL
    FRAME_SPACING = "frame-spacing", _BOTH
    DURATION = "duration", _MODEL
    ABFT_SLOT = "abft-slot", _MODEL
    SCHEDULE = "schedule", _MODEL
    ALLOCATION = "allocation", _MODEL
    TRUNCATION = "truncation", _MODEL
    GRANT = "grant", _MODEL
    TXOP = "txop", _MODEL
    CF_END = "cf-end", _MODEL
    REVERSE_DIRECTION = "reverse-direction", _MODEL
    CONTROL_RATE = "control-rate", _MODEL
    RESPONSE_RATE = "response-rate", _MODEL
    SIZE_LIMIT = "size-limit", _BOTH
    PPDU_TIME = "ppdu-time", _MODEL
    BLOCK_ACK_WINDOW = "block-ack-window", _MODEL
    DATA_BEFORE_ASSOCIATION = "data-before-association", _MODEL
    REFUSAL_WAIT = "refusal-wait", _MODEL
    EDMG_ELEMENT = "edmg-element", _DRAFTS
    EDMG_CAPABILITY = "edmg-capability", _DRAFTS
    CHANNEL_WIDTH = "channel-width", _DRAFTS
    TXOP_WIDTH = "txop-width", _UNCONFIRMED

    def __init__(self, label: str, source: str) -> None:
        self.label = label
        self.source = source
