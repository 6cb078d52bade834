"""Fragility curves, storm and flood damage, and the weather that drives generation.

Docstrings name their sources as follows. Titles are translated and names transliterated.

- The storm study: Planning of distributed generation in a distribution network to improve
  resilience (in Persian), doi:10.29252/ieijqp.9.4.35.
- The MRI study: Sadeghi Katami, Hooshmand, Khodabakhshian and Nosratabadi, A new method to evaluate
  the reliability of supply in industrial microgrids, with load growth and the uncertainty of
  renewable sources (in Persian).
- The simulation studies: that one, and one of adaptive Monte Carlo simulation with PV on RBTS
  Bus 2 (in Arabic; our copy has no title or authors).
- The wind study: on replacing conventional units with wind at equal LOLE, on the IEEE RTS (in
  Persian; our copy has no title or authors).
"""
