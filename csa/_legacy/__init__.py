"""The CSA* calls and csarun, on the one current model."""
