% Lamp, compiled by fdc from lamp.fdf.
% Each solution is one product. To list them: minizinc --solver gecode -a FILE.mzn

%% Features: true means selected -----------------------------------------------

var bool: Lamp = true;
var bool: Switch;
var bool: Wi_Fi_6;  % Wi-Fi 6
var bool: Output;  % output

%% Attributes ------------------------------------------------------------------

enum Shade_Choice = {Shade_Linen, Shade_Frosted_glass, Shade_Paper};
enum Cord_Choice = {Cord_Linen, Cord_Rubber};
array[Shade_Choice] of int: value_of_Shade = [12, 30, 12];
array[Shade_Choice] of string: text_of_Shade_Choice = ["Linen", "Frosted glass", "Paper"];
array[Cord_Choice] of string: text_of_Cord_Choice = ["Linen", "Rubber"];

% A decimal is held as a whole number of steps of its last place, and its rules are scaled to match.
var Shade_Choice: Shade;
var Cord_Choice: Cord;
var 30..33: Hohe;  % Höhe; Height in centimetres.
var {-7, 0, 5}: Offset;
var {0, 495}: Wi_Fi_6_Fee;  % Wi-Fi 6.Fee; in steps of 0.01: 0.00, 4.95
var 1428..4159: Price;  % in steps of 0.01: 14.28..41.59

%% The feature tree ------------------------------------------------------------

constraint sum([Switch, Wi_Fi_6]) = 1;                   % line 7: Lamp needs exactly one of Switch and Wi-Fi 6

%% Definitions and ranges of attributes ----------------------------------------

% line 9: Wi-Fi 6.Fee ifIn: is 4.95
constraint Wi_Fi_6 -> Wi_Fi_6_Fee = 495;

% line 9: Wi-Fi 6.Fee ifOut: is 0
constraint not Wi_Fi_6 -> Wi_Fi_6_Fee = 0;

% line 12: Price is (Shade + Fee) * 1.19
constraint Price = (11900 * value_of_Shade[Shade] + 119 * Wi_Fi_6_Fee + 50) div 100;

%% Constraints -----------------------------------------------------------------

% line 11: output requires "Wi-Fi 6" and (Höhe > 31 or Offset / 2 = -3)
constraint Output -> Wi_Fi_6 /\ holds(Hohe > 31 \/ fdc_div(Offset, 2) = -3);

% line 14: Cord = Linen -> Shade = Cord
% A linen cord matches only a linen shade.
constraint Cord = Cord_Linen -> Shade = Shade_Linen /\ Cord = Cord_Linen;

%% Functions -------------------------------------------------------------------

% Stands for brackets. MiniZinc 2.6 can lose a constraint when it rewrites a nested condition,
% and the detour through a number keeps it from doing so.
predicate holds(var bool: condition) = bool2int(condition) = 1;

% Solvers disagree on negative operands of div and mod, so sizes are divided and the sign is put back.
% A zero divisor gives 0. The rules themselves say what follows from one.
function var int: fdc_sign(var int: a) :: promise_total = bool2int(a > 0) - bool2int(a < 0);

function var int: fdc_divide(var int: a, var int: b, var int: extra) :: promise_total =
  (fdc_sign(a) * fdc_sign(b)) * ((abs(a) + extra) div max(abs(b), 1));

% Rounds toward zero.
function var int: fdc_div(var int: a, var int: b) :: promise_total = fdc_divide(a, b, 0);

%% Search and output -----------------------------------------------------------

solve satisfy;

function string: fdc_decimal(int: steps, int: places) =
  let { int: one = pow(10, places); string: digits = show(abs(steps) mod one); } in
  if steps < 0 then "-" else "" endif ++ show(abs(steps) div one) ++ "."
    ++ concat(["0" | i in string_length(digits) + 1..places]) ++ digits;

output [
  "Lamp = ", show(Lamp), "\n",
  "Shade = ", text_of_Shade_Choice[fix(Shade)], "\n",
  "Cord = ", text_of_Cord_Choice[fix(Cord)], "\n",
  "Höhe = ", show(Hohe), "\n",
  "Offset = ", show(Offset), "\n",
  "Switch = ", show(Switch), "\n",
  "Wi-Fi 6 = ", show(Wi_Fi_6), "\n",
  "Wi-Fi 6.Fee = ", fdc_decimal(fix(Wi_Fi_6_Fee), 2), "\n",
  "output = ", show(Output), "\n",
  "Price = ", fdc_decimal(fix(Price), 2), "\n",
];
