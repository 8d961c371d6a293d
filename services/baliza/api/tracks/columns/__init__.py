"""Works trips, stops and distance out on arrays. Tests hold it to the plain code in the folder above."""
