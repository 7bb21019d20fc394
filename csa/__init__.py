"""Where and when could contamination have entered? The Contamination Status Algorithm for EPANET networks."""

from ._calls import CSAaddsensor, CSAcandidates, CSAclose, CSAhydraulics, CSAopen, CSAsetbinary, CSAupdate

__all__ = ["CSAaddsensor", "CSAcandidates", "CSAclose", "CSAhydraulics", "CSAopen", "CSAsetbinary", "CSAupdate"]
