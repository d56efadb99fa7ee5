"""Trains one of the `max` effort's models. See `docs/design/training.md`."""

import argparse
import time
from contextlib import closing
from pathlib import Path

import torch

from cascade import Cascade
from chances import Chances
from feed import Pool
from model import Model

MODELS: dict[str, type[Model]] = {model.name: model for model in (Cascade, Chances)}
WARM_UP_STEPS = 200
#: The rate falls to nothing over this last share of the steps.
COOLING = 0.6
SAVES = 50


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", choices=MODELS)
    parser.add_argument("steps", type=int)
    parser.add_argument("out", type=Path, help="the model; a run resumes from OUT.state")
    parser.add_argument("pictures", type=Path, nargs="+", help="lossless .clf files")
    parser.add_argument("--program", type=Path, default=Path("target/release/examples/train"))
    parser.add_argument("--rate", type=float, default=0.0015)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--threads", type=int, default=1)
    return parser.parse_args()


def optimisers_for(model: Model) -> list[torch.optim.Optimizer]:
    hidden = model.hidden_weights()
    others = [one for one in model.parameters() if all(one is not weight for weight in hidden)]
    return [
        torch.optim.Muon(hidden, weight_decay=0.05, adjust_lr_fn="match_rms_adamw"),
        torch.optim.AdamW(others, betas=(0.9, 0.99), weight_decay=0.01, fused=True),
    ]


def main() -> None:
    arguments = parse_arguments()
    steps: int = arguments.steps
    torch.set_num_threads(arguments.threads)
    torch.manual_seed(arguments.seed)
    model = MODELS[arguments.model]()
    optimisers = optimisers_for(model)
    parts: list[Model | torch.optim.Optimizer] = [model, *optimisers]
    state_path, done = Path(f"{arguments.out}.state"), 0
    if state_path.exists():
        done, states = torch.load(state_path)
        for part, state in zip(parts, states, strict=True):
            part.load_state_dict(state)

    # A resumed run draws new examples, and not the first ones again.
    seed = arguments.seed + done
    torch.manual_seed(seed)
    losses, start = [], time.monotonic()
    with closing(Pool(model, arguments.program, seed, arguments.pictures)) as pool:
        for step in range(done + 1, steps + 1):
            left = 1 - (step - 1) / steps
            pool.refresh()
            loss = model.loss(pool.draw(model.batch))
            model.zero_grad()
            torch.autograd.backward(loss)
            torch.nn.utils.clip_grad_norm_(model.parameters(), 1.0)
            for optimiser in optimisers:
                share = min(step / WARM_UP_STEPS, 1, left / COOLING)
                optimiser.param_groups[0]["lr"] = arguments.rate * share
                optimiser.step()
            model.clamp()
            losses.append(loss.item())
            if step % max(steps // SAVES, 1) == 0 or step == steps:
                arguments.out.write_bytes(model.to_bytes())
                # A run that is stopped while it saves keeps its last state.
                unfinished = state_path.with_suffix(".new")
                torch.save((step, [part.state_dict() for part in parts]), unfinished)
                unfinished.replace(state_path)
                seconds = time.monotonic() - start
                print(f"step {step}: {sum(losses) / len(losses):.4f} ({seconds:.0f} s)", flush=True)
                losses.clear()


if __name__ == "__main__":
    main()
