// The browser can sort Chinese characters by their Mandarin readings. So the first character of each syllable is all that
// is needed to read any other. Sorted into this list, 98% of GB 2312's characters get the reading that pypinyin gives.

const SYLLABLES = `
阿a哎ai安an肮ang凹ao八ba挀bai扳ban邦bang勹bao卑bei奔ben伻beng屄bi边bian灬biao憋bie汃bin冫bing帗bo峬bu嚓ca偲cai
参can仓cang操cao冊ce嵾cen噌ceng叉cha拆chai辿chan伥chang抄chao车che抻chen柽cheng吃chi充chong抽chou出chu揣chuai
巛chuan疮chuang吹chui杶chun逴chuo呲ci匆cong凑cou粗cu汆cuan崔cui村cun搓cuo咑da呆dai丹dan当dang刀dao得de扥den
灯deng氐di敁dian刁diao爹die丁ding丟diu东dong唗dou剢du耑duan堆dui吨dun多duo婀e诶ei奀en鞥eng儿er发fa帆fan匚fang
飞fei分fen丰feng覅fiao坲fo紑fou夫fu旮ga侅gai甘gan冈gang皋gao戈ge给gei根gen庚geng工gong勾gou估gu瓜gua乖guai关guan
光guang归gui丨gun呙guo哈ha咍hai顸han夯hang茠hao诃he黑hei拫hen亨heng吽hong齁hou乎hu花hua怀huai欢huan巟huang灰hui
昏hun吙huo丌ji加jia戋jian江jiang艽jiao阶jie巾jin巠jing冂jiong勼jiu匊ju娟juan噘jue军jun咔ka开kai刊kan康kang尻kao
匼ke肯ken阬keng空kong抠kou刳ku夸kua蒯kuai宽kuan匡kuang亏kui坤kun扩kuo垃la来lai兰lan啷lang捞lao仂le勒lei崚leng
哩li俩lia奁lian良liang撩liao咧lie拎lin伶ling溜liu龙long瞜lou噜lu娈luan抡lun囉luo妈ma埋mai嫚man邙mang猫mao么me
呅mei门men甿meng咪mi宀mian喵miao乜mie民min名ming谬miu摸mo哞mou毪mu拏na摨nai囡nan囔nang孬nao疒ne娞nei恁nen能neng
妮ni拈nian娘niang鸟niao捏nie您nin宁ning妞niu农nong羺nou奴nu奻nuan挪nuo喔o讴ou趴pa拍pai眅pan乓pang抛pao呸pei喷pen
匉peng丕pi偏pian剽piao氕pie姘pin乒ping钋po剖pou仆pu七qi掐qia千qian呛qiang悄qiao且qie亲qin青qing邛qiong丘qiu区qu
弮quan缺que囷qun呥ran儴rang娆rao惹re人ren扔reng日ri戎rong厹rou如ru挼rua堧ruan婑rui闰run捼ruo仨sa毢sai三san桑sang
慅sao色se森sen僧seng杀sha筛shai山shan伤shang弰shao奢she申shen升sheng尸shi收shou书shu刷shua衰shuai闩shuan双shuang
脽shui吮shun说shuo厶si忪song鄋sou苏su狻suan虽sui孙sun唆suo他ta胎tai坍tan汤tang弢tao忑te熥teng剔ti天tian佻tiao
帖tie厅ting炵tong偷tou凸tu湍tuan推tui吞tun乇tuo穵wa歪wai弯wan尪wang危wei塭wen翁weng挝wo乌wu夕xi虾xia仙xian
乡xiang灱xiao些xie心xin星xing凶xiong休xiu吁xu轩xuan削xue勋xun丫ya恹yan央yang幺yao掖ye一yi因yin应ying哟yo佣yong
优you扜yu鸢yuan曰yue晕yun匝za災zai糌zan牂zang傮zao则ze贼zei怎zen鄫zeng扎zha捚zhai沾zhan张zhang钊zhao蜇zhe贞zhen
争zheng之zhi中zhong州zhou朱zhu抓zhua跩zhuai专zhuan妆zhuang隹zhui宒zhun拙zhuo孜zi宗zong邹zou租zu钻zuan厜zui尊zun
昨zuo
`.match(/\S[a-z]+/g) as string[];

let collator: Intl.Collator | undefined;

/** A Chinese character's commonest reading, without its tone, if the browser knows one. */
export function pinyinOf(character: string): string | undefined {
  collator ??= new Intl.Collator('zh-u-co-pinyin');
  if (!collator.resolvedOptions().locale.startsWith('zh')) return undefined;
  let [low, high] = [0, SYLLABLES.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (collator.compare(SYLLABLES[middle][0], character) <= 0) low = middle + 1;
    else high = middle;
  }
  // Characters without a reading sort after all the others.
  return collator.compare(character, '蓙') > 0 ? undefined : SYLLABLES[Math.max(0, low - 1)].slice(1);
}
