"""Where flows come from: the model, a hydraulics file, a run that rolls on, or perturbed demands."""
