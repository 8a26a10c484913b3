"""Roles behind links: boards, firmware, and the harness that flies them."""
