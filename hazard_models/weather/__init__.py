"""Sun and wind: their models, and the power that they give."""
