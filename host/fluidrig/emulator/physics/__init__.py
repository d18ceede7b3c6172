"""The apparatus. Each plant is advanced to the present before it is read or changed."""
