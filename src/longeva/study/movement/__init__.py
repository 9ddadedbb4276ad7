"""From one valuation to the next: why each book and deal has changed in value."""
