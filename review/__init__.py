"""Sizing studies and their reports."""

from .voters import VoterResult, VoterReview, review_voters

__all__ = ["VoterResult", "VoterReview", "review_voters"]
