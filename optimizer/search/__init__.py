"""pymoo, its operators, local search, the final stage and planning in stages."""
