"""Write a Problem for other programs: as SMPS, or its extensive form as MPS or LP."""
