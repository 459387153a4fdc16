"""Proofs of optimality for the latent-class logit, which a short program checks exactly."""

from raopbook.certificates.certificate import Certificate, certify
from raopbook.certificates.check_certificate import check
from raopbook.certificates.statement import check_against

__all__ = ["Certificate", "certify", "check", "check_against"]
