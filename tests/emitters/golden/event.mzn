% Event, compiled by fdc from event.fdf.
% Each solution is one product. To list them: minizinc --solver gecode -a FILE.mzn

%% Features: true means selected -----------------------------------------------

var bool: Event = true;
var bool: Carpet = true;
var bool: Band;
var bool: Stage;
var bool: ColoredBalloons = true;
var bool: ColoredBalloons_PriceReduction;

%% Attributes ------------------------------------------------------------------

enum Discount_Choice = {Discount_Gold, Discount_Staff, Discount_None};
enum Color_Choice = {Color_Red, Color_Gold, Color_Black, Color_Blue};
enum Type_Choice = {Classic, Blues, Rock};
array[Type_Choice] of int: value_of_Band_Type = [1000, 700, 900];
array[Discount_Choice] of int: value_of_Discount = [8, 3, 0];
array[Discount_Choice] of string: text_of_Discount_Choice = ["Gold", "Staff", "None"];
array[Color_Choice] of string: text_of_Color_Choice = ["Red", "Gold", "Black", "Blue"];

var Discount_Choice: Discount;
var 1..40: Carpet_Length;
var 50..300: Carpet_Breadth;
var Color_Choice: Carpet_Color;
var bool: Carpet_SlipResistance;
var 6..1800: Carpet_Cost;
var Type_Choice: Band_Type;
var {0, 850}: Stage_Cost;
var {500, 1000, 2500, 5000, 10000}: ColoredBalloons_Amount;
var {0, 1000}: ColoredBalloons_PriceReduction_Coupon;
var 500..30000: ColoredBalloons_Cost;
var 466..33650: OverallCost;

%% Definitions and ranges of attributes ----------------------------------------

% line 9: Carpet.Cost is Length * Breadth * (if SlipResistance then 15 else 12) / 100
constraint Carpet_Cost = Carpet_Length * Carpet_Breadth * (if Carpet_SlipResistance then 15 else 12 endif) div 100;

% line 16: Stage.Cost ifIn: is 850
constraint Stage -> Stage_Cost = 850;

% line 16: Stage.Cost ifOut: is 0
constraint not Stage -> Stage_Cost = 0;

% line 26: ColoredBalloons.PriceReduction.Coupon ifIn: is 1000
constraint ColoredBalloons_PriceReduction -> ColoredBalloons_PriceReduction_Coupon = 1000;

% line 27: ColoredBalloons.PriceReduction.Coupon ifOut: is 0
constraint not ColoredBalloons_PriceReduction -> ColoredBalloons_PriceReduction_Coupon = 0;

% line 29: ColoredBalloons.Cost is Amount * 3 - PriceReduction.Coupon
constraint ColoredBalloons_Cost = 3 * ColoredBalloons_Amount - ColoredBalloons_PriceReduction_Coupon;

% line 31: OverallCost is Carpet.Cost + (if Band then Band.Type else 0) + (ColoredBalloons.Cost + Stage.Cost) * (100-Discount)/100
constraint OverallCost = Carpet_Cost + (if Band then value_of_Band_Type[Band_Type] else 0 endif) + (ColoredBalloons_Cost + Stage_Cost) * (100 - value_of_Discount[Discount]) div 100;

%% Constraints -----------------------------------------------------------------

% line 12: Band requires Stage
constraint Band -> Stage;

% line 19: Band is selected and Band.Type = Blues -> Carpet.Color = Blue
constraint Band /\ Band_Type = Blues -> Carpet_Color = Color_Blue;

% line 22: Carpet.Length >= 1
constraint Carpet_Length >= 1;

% line 22: Carpet.Length <= 40
constraint Carpet_Length <= 40;

%% Search and output -----------------------------------------------------------

solve satisfy;

output [
  "Event = ", show(Event), "\n",
  "Discount = ", text_of_Discount_Choice[fix(Discount)], "\n",
  "Carpet = ", show(Carpet), "\n",
  "Carpet.Length = ", show(Carpet_Length), "\n",
  "Carpet.Breadth = ", show(Carpet_Breadth), "\n",
  "Carpet.Color = ", text_of_Color_Choice[fix(Carpet_Color)], "\n",
  "Carpet.SlipResistance = ", show(Carpet_SlipResistance), "\n",
  "Carpet.Cost = ", show(Carpet_Cost), "\n",
  "Band = ", show(Band), "\n",
  "Band.Type = ", show(Band_Type), "\n",
  "Stage = ", show(Stage), "\n",
  "Stage.Cost = ", show(Stage_Cost), "\n",
  "ColoredBalloons = ", show(ColoredBalloons), "\n",
  "ColoredBalloons.Amount = ", show(ColoredBalloons_Amount), "\n",
  "ColoredBalloons.PriceReduction = ", show(ColoredBalloons_PriceReduction), "\n",
  "ColoredBalloons.PriceReduction.Coupon = ", show(ColoredBalloons_PriceReduction_Coupon), "\n",
  "ColoredBalloons.Cost = ", show(ColoredBalloons_Cost), "\n",
  "OverallCost = ", show(OverallCost), "\n",
];
