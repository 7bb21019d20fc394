"""A ranking as users meet it: the class that joins the evidence to the response, and its page."""
