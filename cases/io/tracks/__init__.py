"""Best tracks of hurricanes: HURDAT2 and IBTrACS."""
