# Any argument of Lightning's Trainer may be added, as in trainer.gradient_clip_val=1.
accelerator: cpu
