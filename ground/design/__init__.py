"""Design tools: delay margins, stability charts, gains and CMG reachability."""
