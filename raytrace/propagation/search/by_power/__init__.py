"""The search by power: rays from both ends propose sequences of any order, and `sequences` confirms the strongest."""
