"""The far ends of an image that flies alone: the ground, and a plant that runs by the clock."""
