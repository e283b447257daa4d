"""Treaties applied to the gross business."""
