"""PettingZoo shells and pictures of zero-sum games."""
