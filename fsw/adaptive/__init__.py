"""The parts of retrospective cost adaptive control (Cruz 2015)."""
