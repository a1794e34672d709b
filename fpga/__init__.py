"""Synthesis, place and route, and the audit that redundancy survived them."""

from .audit.auditor import Audit, Finding
from .synthesis import TARGETS, Synthesis, synthesize

__all__ = ["TARGETS", "Audit", "Finding", "Synthesis", "synthesize"]
