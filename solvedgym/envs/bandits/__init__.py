"""Pictures of bandits."""
