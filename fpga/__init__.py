"""Synthesis, place and route, the audit that redundancy survived them, and configuration upsets."""

from .audit.auditor import Audit, Finding
from .configuration.campaign import inject_config
from .configuration.results import ConfigCampaign
from .synthesis import TARGETS, Synthesis, synthesize

__all__ = [
    "TARGETS",
    "Audit",
    "ConfigCampaign",
    "Finding",
    "Synthesis",
    "inject_config",
    "synthesize",
]
