"""From a Template to a Program, and from a Problem to the same one in other units."""
