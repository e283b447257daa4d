"""The liability for incurred claims."""
