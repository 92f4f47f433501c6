"""Stand-ins: TorchRL's, Tianshou's and RLlib's environments, with Gymnasium's or PettingZoo's interface."""
